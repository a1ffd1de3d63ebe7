"""What `--out` writes: the policies' prices files, and the sign as a tariff."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from tou_env.pricing.file import save_prices
from tou_env.pricing.tariff_file import is_tariff_file, save_tariff
from tou_env.studies.backtest.results import SIGN, Backtest
from tou_env.support.errors import InputError
from tou_env.support.files import PathLike, check_writable, split_picks


def _files(names: Iterable[str], *, is_charging: bool) -> dict[str, str]:
    files = {re.sub(r"[^\w-]+", "-", name).strip("-") + ".json": name for name in names}
    tariffs = ["sign.csv", "sign.ocpi.json"] if is_charging else ["sign.csv"]
    return files | dict.fromkeys(tariffs if SIGN in files.values() else [], SIGN)


def files_for(test: Backtest) -> dict[str, str]:
    """Each file's name, and the policy that it holds."""
    return _files(test.savable, is_charging=test.units.is_charging)


def check_folder(folder: PathLike, names: Iterable[str], inputs: Iterable[object]) -> None:
    """Fail before a long run if these policies' files cannot be written, or would replace one that it reads."""
    read = {os.path.realpath(split_picks(each)[0]) for each in inputs if isinstance(each, str | os.PathLike)}
    for path in (Path(folder) / file for file in _files(names, is_charging=True)):
        check_writable(path)
        if path.exists() and os.path.realpath(path) in read:
            raise InputError(f"--out would replace {path}, which this backtest reads; name another folder")


def save_files(folder: PathLike, test: Backtest) -> None:
    """Write the files of a backtest."""
    for file, name in files_for(test).items():
        path, prices = Path(folder) / file, test.savable[name]
        if is_tariff_file(file):
            save_tariff(path, prices, test.units, test.currency)
            continue
        source: dict[str, object] = {"market": test.market.name, "mechanism": name, "epsilon": test.epsilon}
        if test.days_seen:  # so that a later backtest can tell whether these prices have seen its days
            source["last_day"] = test.market.stated("last_day")
        save_prices(path, prices, source)
