"""A backend for PEP 517 and PEP 660 that builds the command with Go and packs it with the package. It needs no other package."""

import base64
import hashlib
import io
import os
import subprocess
import tarfile
import tempfile
import time
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PROJECT = tomllib.loads((HERE / "pyproject.toml").read_text())["project"]
STEM = f"{PROJECT['name']}-{PROJECT['version']}"

# The binary is static, so it runs under any C library.
PLATFORMS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


def go(*args: str) -> str:
    try:
        return subprocess.check_output(["go", *args], cwd=ROOT, env={**os.environ, "CGO_ENABLED": "0"}, text=True)
    except FileNotFoundError:
        raise SystemExit("building tripline needs Go on the path; a built wheel does not") from None


def build_command(folder: Path) -> Path:
    """Builds for this machine, or for GOOS and GOARCH."""
    binary = folder / ("tripline" + go("env", "GOEXE").strip())
    go("build", "-trimpath", "-ldflags=-s -w", "-o", str(binary), "./cmd/tripline")
    return binary


def package_files() -> list[Path]:
    return [HERE / "tripline_command.py", HERE / "tripline/py.typed", *sorted(HERE.glob("tripline/*.py"))]


def metadata() -> list[str]:
    lines = ["Metadata-Version: 2.2", f"Name: {PROJECT['name']}", f"Version: {PROJECT['version']}", "License: MIT"]
    lines += [f"Summary: {PROJECT['description']}", f"Requires-Python: {PROJECT['requires-python']}"]
    lines += [f"Requires-Dist: {need}" for need in PROJECT["dependencies"]]
    for extra, needs in PROJECT["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f"Requires-Dist: {need}; extra == '{extra}'" for need in needs)]
    return lines


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    files = {path.relative_to(HERE).as_posix(): path.read_bytes() for path in package_files()}
    with tempfile.TemporaryDirectory() as folder:
        binary = build_command(Path(folder))
        return pack(wheel_directory, {**files, f"tripline/bin/{binary.name}": binary.read_bytes()})


def build_editable(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """Builds the command inside the checkout's package, and returns a wheel that only puts that on the path."""
    build_command(HERE / "tripline/bin")
    return pack(wheel_directory, {"tripline.pth": f"{HERE}\n".encode()})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    """Packs what a wheel is built from, laid out as in the checkout. Go lists the files, so no stray one is taken."""
    paths = {*package_files(), HERE / "pyproject.toml", HERE / "wheel_backend.py"}
    paths |= {ROOT / name for name in ("pyproject.toml", "LICENSE", "README.md", "go.mod", "go.sum")}
    kinds = "GoFiles", "IgnoredGoFiles", "SFiles", "HFiles", "IgnoredOtherFiles", "EmbedFiles"  # those ignored are for other platforms
    each = "".join("{{range ." + kind + '}}{{$.Dir}}/{{.}}{{"\\n"}}{{end}}' for kind in kinds)
    listed = go("list", "-deps", "-f", "{{if and .Module .Module.Main}}" + each + "{{end}}", "./cmd/tripline").splitlines()
    paths |= {Path(name).resolve() for name in listed if name and not name.endswith("_test.go")}
    files = {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in sorted(paths)}
    with tarfile.open(Path(sdist_directory, f"{STEM}.tar.gz"), "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for name, data in {"PKG-INFO": "\n".join([*metadata(), ""]).encode(), **files}.items():
            entry = tarfile.TarInfo(f"{STEM}/{name}")
            entry.size, entry.mtime = len(data), int(os.environ.get("SOURCE_DATE_EPOCH", time.time()))
            archive.addfile(entry, io.BytesIO(data))
    return f"{STEM}.tar.gz"


def pack(wheel_directory: str, files: dict[str, bytes]) -> str:
    """Writes a wheel of some files, and returns its name."""
    platforms = PLATFORMS["/".join(go("env", "GOOS", "GOARCH").split())]
    for name, lines in {
        "METADATA": metadata(),
        "WHEEL": ["Wheel-Version: 1.0", "Root-Is-Purelib: false", *(f"Tag: py3-none-{p}" for p in platforms.split("."))],
        "entry_points.txt": ["[console_scripts]", *(f"{script} = {target}" for script, target in PROJECT["scripts"].items())],
        "LICENSE": (ROOT / "LICENSE").read_text().splitlines(),
    }.items():
        files[f"{STEM}.dist-info/{name}"] = "\n".join([*lines, ""]).encode()
    record = f"{STEM}.dist-info/RECORD"
    files[record] = "".join([*(f"{name},sha256={digest(data)},{len(data)}\n" for name, data in files.items()), f"{record},,\n"]).encode()

    wheel = f"{STEM}-py3-none-{platforms}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "/bin/" in name else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel


def digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
