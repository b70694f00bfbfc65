"""Fetches the public data sets, each pinned to a commit and a checksum."""

import logging
from pathlib import Path
from typing import NamedTuple

from misrecall import progress, storage
from misrecall.errors import MisrecallError
from misrecall.readers import brain_files

log = logging.getLogger(__name__)

GITHUB = "https://raw.githubusercontent.com"
MOST_FAILURES = 50  # without a connection, a thousand more would only take long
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
    "roitman2002/roitman_rts.csv": Source(
        "mwshinn/PyDDM/a1345d1833bd1565e5def8a99bb540b698206b99/doc/downloads/roitman_rts.csv",
        "7ac2daa16e9631aa189ae146a89f9f29cc6fccd6c0f31b4d5849990a6cebbd4b",
        "Roitman & Shadlen (2002), from the MIT package PyDDM",
    ),
    "acerbi2012/acerbi2012internal.mat": Source(
        "lacerbi/infbench/ac9dc7428fd74525d1e8fbb7954a7996e57c4948/matlab/problems/acerbi2012/"
        "acerbi2012internal.mat",
        "d4dbe225e4c8361dfb80272c234fcf6c70eb3afdc7fdf7d62845c92711355110",
        "Acerbi, Wolpert & Vijayakumar (2012), GPL-3",
    ),
}
TOEPFER = {
    "bar": "45ba53497410f8052f2a6dc8183fc204efa6e8877b8ed88e4fe1c0e064ab53aa",
    "trackball": "99a80eb71e96fbf7fb3dee0dd925644b896fec206c223305b025e9553f6546da",
}
FILES |= {
    f"toepfer2022/data_set_{name}.mat": Source(
        f"JoramSoch/RDK_vMMM/ef3f9065f6d0ea52b9ef457bcba42c0df6273338/data/data_set_{name}.mat",
        sha256,
        "Töpfer, Barbieri et al. (2022), GPL-3",
    )
    for name, sha256 in TOEPFER.items()
}
# All of the authors' recording days but one, Yoko_AVD2_2019_01_23, whose checksum we lack.
MOHL = {
    "H02_AVD2_2018_07_24": "653e3553895ebb8ec60a9ac1f4d7b06d094d6a7ae6caea65cbb337fd472952bd",
    "H03_AVD2_2018_08_01": "8e9ccb38e3ee26d7140eb0f9dc020aafe485c4039993b48d6f923011065847bc",
    "H04_AVD2_2018_08_07": "1f0ad299cf15fc4aa45c5f5b526fa18a2237c13ef9adb318672d2f0594889eaa",
    "H05_AVD2_2018_08_08": "e7ebf148df54560db383b1236b1eb5de2e133e7724130536672e9386ada4e7b2",
    "H06_AVD2_2018_08_09": "298a598fa29c161e4ce18d6fa6d9c2a9a272071bb24548b750d947aad55f4fc9",
    "H07_AVD2_2018_08_09": "2977d7a9e0de913970db6be58651408383a8080147b9bbcb864bf7c911071e75",
    "H08_AVD2_2018_08_10": "708ef84fd52c96a55fa004b9d5de082dd5e7619b722751a527ce7f3bb918a19d",
    "Juno_AVD2_2018_02_01": "8c3d6edbd1be99c20726c8aa3821a98139149dd1650775f19d8f275ab83de838",
    "Juno_AVD2_2018_02_08": "1f55f38ffc35cc9216435e7009ca13db8cf87bf0d7d05ca2b00bd480882b7cbb",
    "Juno_AVD2_2018_02_19_2": "90a9ba7d0083fe437f02a22c36e3618943f4f8ff198dfd2b2fd48dc6d4ad40f5",
    "Juno_AVD2_2018_03_01": "1290da1c93d8f24d6723862711a37e58d80d5d74848de12d74ef512f53d5dabb",
    "Juno_AVD2_2018_03_12": "4a581d8a6bb61b0b3fedc8a66141c76116c534b53ca106d0c5979025273a789e",
    "Juno_AVD2_2018_03_15": "75cf7c9f15f93aa9cd92a003327f59a23f875a563eec0970dceaf699c26c6539",
    "Juno_AVD2_2018_04_05": "19647b3e6497dadc6fbf5d50f9ac1a1195e5fa95b3b6940950af76ab76692771",
    "Juno_AVD2_2018_04_09": "8e7ebba8db65688add1c939190fb3f8e87939d5db5502352594e77bef8e2df65",
    "Juno_AVD2_2018_04_10": "85c0fc408f42202d733b8130750edd5a1d4f18d46b1254bb4df89ac607ff279c",
    "Juno_AVD2_2018_04_11": "300a8192ccfaa40e55d335167ad0d65cb6d4fa24bb9bebeb341bfac297994d51",
    "Yoko_AVD2_2019_01_31": "3cc3aa8e8913a47af33e3b8eade24e1504196c1b141cd4dfa42b7d3dc31f5bf2",
    "Yoko_AVD2_2019_03_01": "e32b307d3ab5b76bbdd9c52f875ef9f746e27eb42d27f7e90c43195166439fb5",
    "Yoko_AVD2_2019_03_06": "37a15eb75548f18a8e84788294688ccf9394cf268018ce5377bb9cf07bfb6e82",
    "Yoko_AVD2_2019_03_12": "350e734308e179699a3aead013e428fc724153346252e2b7086ddb6da14fb2ee",
    "Yoko_AVD2_2019_03_27": "4a899c120052979ef6751f03f3085753b3f1181d16a07172a5c6bb4e0d0b3d56",
    "Yoko_AVD2_2019_04_01": "6ee7a3b7e04d277081e4b2053c92f6b4ed8805c2b61f590d42a1dab2c2c1ef0b",
    "Yoko_AVD2_2019_04_03": "98fad5cbeea5b86139ff09a5a4fb3fa97030f6af8185f471f3107a3b6acee553",
    "Yoko_AVD2_2019_04_09_3": "ba36c554d73d97034731be444846a1a8c96520fea35d1043a8f1690d107f2fc9",
    "Yoko_AVD2_2019_04_10": "96545da994eece8394a6763956f85e1778ec7e0d12fbc3f6f008d6a85a931661",
}
FILES |= {
    f"mohl2020/{name}_tidy.mat": Source(
        f"jmohl/CI_behavioral/50d84e597068d8a68031b1d64c3a7b86edba2709/data/{name}_tidy.mat",
        sha256,
        "Mohl, Pearson & Groh (2020), GPL-3",
    )
    for name, sha256 in MOHL.items()
}


def download(folder: Path | str = "data", mirror: str = GITHUB, *, brains: bool = False) -> None:
    """Fetch the public data sets that a folder lacks, and check each against its checksum.

    Parameters
    ----------
    folder
        Where they go. No file in it is replaced. Three studies also get a plain `trials.csv`.
    mirror
        A server to use in place of GitHub, with the same paths.
    brains
        Fetch the two recordings of [the target `brains`](brains.md) instead, which take 250 MB.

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
    from misrecall.readers.public_tables import CONVERSIONS, convert

    files, failures, sound = _brain_files() if brains else FILES, [], set()
    for credit in dict.fromkeys(s.credit for n, s in files.items() if not Path(folder, n).exists()):
        log.info("Fetching the data of %s.", credit)
    with progress.counter("files", len(files)) as advance:
        for name, source in files.items():
            try:
                _fetch(Path(folder, name), f"{mirror.rstrip('/')}/{source.address}", source.sha256)
                sound.add(name)
            except MisrecallError as error:
                failures.append(str(error))
            advance(name)
            if len(failures) == MOST_FAILURES:
                break
    for study in CONVERSIONS:
        names = [name for name in FILES if name.startswith(f"{study}/")]
        table = Path(folder, study, "trials.csv")
        if names and sound.issuperset(names) and not table.exists():
            try:
                storage.save_table(convert(study, [Path(folder, name) for name in names]), table)
            except ModuleNotFoundError as error:  # mat-io has no wheel for Intel Macs
                log.warning(
                    "%s was not written: %s. Download it on another computer.", table, error
                )
    if failures:
        advice = "Check the connection and the mirror, and run this again to fetch the rest."
        raise MisrecallError("\n".join([*failures, advice]))


def _brain_files() -> dict[str, Source]:
    files = {}
    for name, sha256 in brain_files.checksums().items():
        recording, _, within = name.partition("/")
        home, credit = brain_files.HOMES[recording]
        files[name] = Source(f"{home}/{within}", sha256, credit)
    return files


def _fetch(path: Path, url: str, sha256: str) -> None:
    import pooch

    if path.exists():
        if pooch.file_hash(path) != sha256:
            raise MisrecallError(f"{path} differs from the published file. Move it away.")
        return
    with storage.atomic(path) as partial:
        try:
            pooch.HTTPDownloader(timeout=60)(url, str(partial), None)
        except OSError as error:
            raise MisrecallError(f"Cannot fetch {url} ({error}).") from error
        if pooch.file_hash(partial) != sha256:
            raise MisrecallError(f"{url} has the wrong checksum, so it was not kept.")
