"""A PEP 517 backend that builds the command with Go and packs it into a wheel. It needs no other package."""

import base64
import hashlib
import os
import subprocess
import tempfile
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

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
        return subprocess.check_output(["go", *args], cwd=HERE.parent, env={**os.environ, "CGO_ENABLED": "0"}, text=True)
    except FileNotFoundError:
        raise SystemExit("building tripline needs Go on the path; a built wheel does not") from None


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """Builds for this machine, or for GOOS and GOARCH."""
    project = tomllib.loads((HERE / "pyproject.toml").read_text())["project"]
    system, processor = go("env", "GOOS", "GOARCH").split()
    platforms, stem = PLATFORMS[f"{system}/{processor}"], f"{project['name']}-{project['version']}"
    sources = [HERE / "tripline_command.py", HERE / "tripline/py.typed", *sorted(HERE.glob("tripline/*.py"))]
    files = {path.relative_to(HERE).as_posix(): path.read_bytes() for path in sources}
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder, "tripline.exe" if system == "windows" else "tripline")
        go("build", "-trimpath", "-ldflags=-s -w", "-o", str(binary), "./cmd/tripline")
        files[f"tripline/bin/{binary.name}"] = binary.read_bytes()

    metadata = ["Metadata-Version: 2.1", f"Name: {project['name']}", f"Version: {project['version']}", "License: MIT"]
    metadata += [f"Summary: {project['description']}", f"Requires-Python: {project['requires-python']}"]
    metadata += [f"Requires-Dist: {need}" for need in project["dependencies"]]
    for extra, needs in project["optional-dependencies"].items():
        metadata += [f"Provides-Extra: {extra}", *(f"Requires-Dist: {need}; extra == '{extra}'" for need in needs)]
    for name, lines in {
        "METADATA": metadata,
        "WHEEL": ["Wheel-Version: 1.0", "Root-Is-Purelib: false", *(f"Tag: py3-none-{p}" for p in platforms.split("."))],
        "entry_points.txt": ["[console_scripts]", *(f"{script} = {target}" for script, target in project["scripts"].items())],
        "LICENSE": (HERE.parent / "LICENSE").read_text().splitlines(),
    }.items():
        files[f"{stem}.dist-info/{name}"] = "\n".join([*lines, ""]).encode()
    record = f"{stem}.dist-info/RECORD"
    files[record] = "".join([*(f"{name},sha256={digest(data)},{len(data)}\n" for name, data in files.items()), f"{record},,\n"]).encode()

    wheel = f"{stem}-py3-none-{platforms}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if "/bin/" in name else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return wheel


def digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
