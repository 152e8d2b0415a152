"""What the scripts do to the computer that they set up, with stand-ins for Debian's programs."""

import subprocess

import pytest

from tests.support.debian import CHECKOUT

STAND_IN = """#!/bin/sh
case ${0##*/} in
id) echo 0 ;;
dpkg) [ "$2" = "$INSTALLED" ] ;;
*) echo "${0##*/} $*" >>calls ;;
esac
"""


@pytest.mark.parametrize(("installed", "new"), [("", "caddy mosquitto"), ("caddy", "mosquitto")])
def test_a_server_is_switched_off_only_if_it_was_installed_for_the_tests(tmp_path, installed, new):
    for name in ("id", "dpkg", "apt-get", "systemctl"):
        (tmp_path / name).write_text(STAND_IN)
        (tmp_path / name).chmod(0o755)
    script = 'source "$0"; install_packages caddy gcc mosquitto'
    subprocess.run(
        ["bash", "-euc", script, CHECKOUT / "scripts/lib/environment.sh"],
        cwd=tmp_path,
        env={"PATH": f"{tmp_path}:/usr/bin:/bin", "INSTALLED": installed},
        check=True,
    )
    *_, install, disable = (tmp_path / "calls").read_text().splitlines()
    assert install.endswith("caddy gcc mosquitto")
    assert disable == f"systemctl disable --now --quiet {new}"
