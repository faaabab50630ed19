"""Builds the wheel: as pip's backend (PEP 517), or as `python3 build_wheel.py FOLDER`.

It needs what the command's build needs, and of Python only the standard library.
"""

from __future__ import annotations

import base64
import hashlib
import platform
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PACKAGE = HERE / "massdist"

METADATA = """\
Metadata-Version: 2.1
Name: massdist
Version: {version}
Summary: Unbalanced optimal transport, MMD, change and drift between weighted point clouds, on a CPU
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Provides-Extra: torch
Requires-Dist: torch; extra == "torch"

This wheel holds NFFT3 and FFTW, which are under the GNU General Public License, version 2 or later.
Whoever distributes it is bound by that license. See licenses/README beside this file.
"""

WHEEL = """\
Wheel-Version: 1.0
Generator: build_wheel.py
Root-Is-Purelib: false
Tag: {tag}
"""


class UnsupportedOperation(Exception):
    """Tells a frontend that there is no source distribution."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the wheel needs the whole repository: install from a checkout or a git URL")


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """Writes the wheel into a folder, and returns its name."""
    version = re.findall(r'^__version__ = "(.*)"', (PACKAGE / "__init__.py").read_text("utf-8"), re.M)[0]
    info = f"massdist-{version}.dist-info"
    sources = [*sorted(PACKAGE.glob("*.py")), PACKAGE / "py.typed"]
    files = {f"massdist/{path.name}": path.read_bytes() for path in sources}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["make", "-C", str(HERE.parent), "library", f"LIBRARY={folder}"], check=True)
        built = Path(folder)
        libraries = made_private({path.name: path.read_bytes() for path in sorted(built.glob("lib/*"))})
        for path in [built / "README", *sorted(built.glob("licenses/*"))]:
            files[f"{info}/licenses/{path.name}"] = path.read_bytes()
    files.update({f"massdist/lib/{name}": content for name, content in libraries.items()})
    tag = f"py3-none-manylinux_2_{newest_glibc(libraries)}_{platform.machine()}"
    files[f"{info}/METADATA"] = METADATA.format(version=version).encode()
    files[f"{info}/WHEEL"] = WHEEL.format(tag=tag).encode()
    files[f"{info}/RECORD"] = record(files, f"{info}/RECORD")
    wheel = Path(wheel_directory) / f"massdist-{version}-{tag}.whl"
    write(wheel, files)
    return wheel.name


def made_private(libraries: dict[str, bytes]) -> dict[str, bytes]:
    """Renames NFFT3 and FFTW, also inside the files, so that the loader never takes them for a host's own copies.

    Each name keeps its length, so nothing else in a file has to move.
    """
    private = {name: name.replace("libfftw3", "libmdfft").replace("libnfft3", "libmdnft") for name in libraries}
    renamed = {}
    for name, content in libraries.items():
        for old, new in private.items():
            content = content.replace(old.encode() + b"\0", new.encode() + b"\0")
        renamed[private[name]] = content
    return renamed


def newest_glibc(libraries: dict[str, bytes]) -> int:
    """The minor version of glibc 2 that the libraries need."""
    return max(int(minor) for content in libraries.values() for minor in re.findall(rb"\0GLIBC_2\.(\d+)", content))


def record(files: dict[str, bytes], own_name: str) -> bytes:
    """The list of a wheel's files, with their hashes and sizes."""
    lines = []
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        lines.append(f"{name},sha256={digest},{len(content)}\n")
    return "".join([*lines, f"{own_name},,\n"]).encode()


def write(wheel: Path, files: dict[str, bytes]) -> None:
    """Makes the wheel appear whole or not at all."""
    wheel.parent.mkdir(parents=True, exist_ok=True)
    partial = wheel.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    partial.replace(wheel)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(f"usage: {sys.argv[0]} FOLDER")
    newest = build_wheel(sys.argv[1])
    for older in Path(sys.argv[1]).glob("massdist-*.whl"):
        if older.name != newest:
            older.unlink()
    print(Path(sys.argv[1]) / newest)
