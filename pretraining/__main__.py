"""Train the general detector's network on public EEG, and the networks that test it."""

import argparse
from pathlib import Path

from tqdm import tqdm

from analysis.errors import InputError
from analysis.methods.detect.general.network import SHIPPED
from pretraining.examples import read_cases
from pretraining.fitting import STEPS, fit
from pretraining.people import FOLDS, read_people, weights_without

_EVERYONE = "all"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pretraining", description=__doc__)
    parser.add_argument("data", type=Path, help="holds chbmit, chbmit-more and seizure-free")
    parser.add_argument("out", type=Path, help="the folder to write the weights to")
    networks = [_EVERYONE, *map(str, range(FOLDS))]
    parser.add_argument(
        "--only", choices=networks, nargs="+", default=networks, help="all, or a fold to leave out"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    try:
        cases = read_cases(read_people(options.data))
    except InputError as error:
        parser.exit(1, f"{error}\n")
    options.out.mkdir(parents=True, exist_ok=True)
    for fold in (None if name == _EVERYONE else int(name) for name in options.only):
        name = (SHIPPED if fold is None else weights_without(fold)).name
        with tqdm(total=options.steps, desc=name, disable=None) as bar:
            kept = [case for case in cases if case.fold != fold]
            fit(kept, options.seed, options.steps, bar.update).write(options.out / name)
        print(options.out / name)


if __name__ == "__main__":
    main()
