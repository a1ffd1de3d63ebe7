"""What `--out` writes: the policies' prices files, and the sign as a tariff."""

import re
from pathlib import Path

from tou_env.pricing.file import save_prices
from tou_env.pricing.tariff_file import save_tariff
from tou_env.studies.backtest.results import SIGN, Backtest
from tou_env.support.files import PathLike


def files_for(test: Backtest) -> dict[str, str]:
    """Each file's name, and the policy that it holds."""
    files = {re.sub(r"[^\w-]+", "-", name).strip("-") + ".json": name for name in test.savable}
    if SIGN in test.savable:
        files |= dict.fromkeys(["sign.csv", "sign.ocpi.json"] if test.units.is_charging else ["sign.csv"], SIGN)
    return files


def save_files(folder: PathLike, test: Backtest) -> None:
    """Write those files."""
    for file, name in files_for(test).items():
        path, prices = Path(folder) / file, test.savable[name]
        if file in ("sign.csv", "sign.ocpi.json"):
            save_tariff(path, prices, test.units, test.currency)
        else:
            save_prices(path, prices, source_of(test, name))


def source_of(test: Backtest, name: str) -> dict[str, object]:
    """With `last_day`, a later backtest can tell whether the prices have seen its days."""
    about: dict[str, object] = {"market": test.market.name, "mechanism": name, "epsilon": test.epsilon}
    return about | ({"last_day": test.market.stated("last_day")} if test.days_seen else {})
