"""Fetches the public data sets, each pinned to a commit and a checksum."""

import logging
from pathlib import Path
from typing import NamedTuple

from misrecall import storage
from misrecall.errors import MisrecallError

log = logging.getLogger(__name__)

GITHUB = "https://raw.githubusercontent.com"
MIXTUR = "JimGrange/mixtur/299bd2cd548230b43f98d32ed7248b944dbac608"


class Source(NamedTuple):
    address: str
    sha256: str
    credit: str


FILES = {
    "oberauer_lin2017/exp1_oberauer_2017.dat": Source(
        f"{MIXTUR}/data-raw/oberauer_2017.dat",
        "38790a14484ef0632f3c90b92cb3d139ccba6e72ee05b31d694708ff74b2647e",
        "Oberauer & Lin (2017), from the GPL-3 package mixtur",
    ),
    "oberauer_lin2017/exp1_bmm_oberauer_lin_2017.rda": Source(
        "venpopov/bmm/5d1340780b0a2ab400d31ad55c3772f427dcd74d/data/oberauer_lin_2017.rda",
        "b9537e0bf800cf0a585bc9c893157aa794d23f9b41f7430e032b84fbf04ea586",
        "Oberauer & Lin (2017), from the GPL-2 package bmm",
    ),
    "bays2009/bays_data.mat": Source(
        f"{MIXTUR}/data-raw/bays_data.mat",
        "467d479936f8a06f6fe2a5ca54d51a1907df00fc66169b8e4a21121d91e6dd9e",
        "Bays, Catalao & Husain (2009), from the GPL-3 package mixtur",
    ),
    "bays2009/bays2009_full.rda": Source(
        f"{MIXTUR}/data/bays2009_full.rda",
        "580511628c24634aebddbfbca63d6302ba7c24a47841e280bff43213d1f846e2",
        "Bays, Catalao & Husain (2009), from the GPL-3 package mixtur",
    ),
    "panichello2021/planesDemo.mat": Source(
        "panichem/SelectionFromWorkingMemory/0034045e884c3523787258d4b51fb4f7c4887ac0/"
        "planesDemo.mat",
        "772e948087ecc2d5c0d56d907c617a6499e4e492e621fccd01d9d385914bfdcc",
        "Panichello & Buschman (2021), MIT licence",
    ),
    "alleman2024/bhv_model-pr.pkl": Source(
        "wj2/swap_errors/845ff71efdd506b155a218a93f8759fc2e752d02/bhv_model-pr.pkl",
        "3070c2ba391d61bb0aebbd29c963d466cecca9bd7d7b5fa911ef3ba10e19f4c7",
        "Alleman et al. (2024), no licence stated",
    ),
    "park2025/spikes_binary_6directions_delay.mat": Source(
        "pjjeongjun/Orthogonal_Code/52402bf639b627551f2d81f3858a8bb6ad14fb7c/Figure5/5C_PCspace/"
        "early_delay/spikes_binary_6directions_delay.mat",
        "8c49402c88a2a44539f870e0d5d4f0acc12d05b2d6a3522f1b5b7f9ff3250da4",
        "Park et al. (2025), no licence stated",
    ),
}


def download(folder: Path | str = "data", mirror: str = GITHUB) -> None:
    """Fetch the public data sets that a folder lacks, and check each against its checksum.

    Parameters
    ----------
    folder
        Where they go. No file in it is replaced.
    mirror
        A server to use in place of GitHub, with the same paths.

    Raises
    ------
    MisrecallError
        At the end, if any file failed or differs from the published one. One stops no other.

    Examples
    --------
    >>> from pathlib import Path
    >>> import misrecall
    >>> misrecall.download("data")
    >>> Path("data/bays2009/bays2009_full.rda").is_file()
    True
    """
    import pooch

    failures = []
    for name, source in FILES.items():
        path, url = Path(folder, name), f"{mirror.rstrip('/')}/{source.address}"
        if path.exists():
            if pooch.file_hash(path) != source.sha256:
                failures.append(f"{path} differs from the published file. Move it away.")
            continue
        log.info("Fetching %s: %s.", name, source.credit)
        try:
            with storage.atomic(path) as partial:
                try:
                    pooch.HTTPDownloader(timeout=60)(url, str(partial), None)
                except OSError as error:
                    raise MisrecallError(f"Cannot fetch {url} ({error}).") from error
                if pooch.file_hash(partial) != source.sha256:
                    raise MisrecallError(f"{url} has the wrong checksum, so it was not kept.")
        except MisrecallError as error:
            failures.append(str(error))
    if failures:
        advice = "Check the connection and the mirror, and run this again to fetch the rest."
        raise MisrecallError("\n".join([*failures, advice]))
