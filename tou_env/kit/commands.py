"""For a verb of your own under `tou`: the shared flags, and output. These may change."""

from tou_env.cli import options
from tou_env.cli.output import print_json, progress_bar, working
