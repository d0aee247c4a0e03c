"""`python -m ratnav_bringup` is `ratnav`."""

from ratnav_bringup.commands.cli import main

main(prog_name="ratnav")
