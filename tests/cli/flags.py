"""The commands and their flags, as `--help` lists them.

Run as a script with a binary's path, it prints the record that `test_released.py` holds later
versions to.
"""

import json
import re
import subprocess
import sys


def help_of(binary, *command):
    return subprocess.check_output([binary, *command, "--help"], text=True)


def flags_in(text):
    """A line for each spelling of each flag, with the count of its values, and for each choice."""
    options = text.split("\nOptions:\n")[1].split("\nExamples:")[0]
    for block in re.split(r"^(?= {2}-\w, | {6}--)", options, flags=re.M)[1:]:
        usage = re.split(r" {2}|\n", block.strip())[0]
        spellings = re.findall(r"(?<!\S)--?[\w-]+", usage)
        yield from (f"{spelling} takes {usage.count('<')}" for spelling in spellings)
        listed = re.search(r"\[possible\s+values:([^]]*)\]", block)
        choices = re.findall(r"[\w-]+", listed[1]) if listed else []
        choices += re.findall(r"^ +- ([\w-]+)(?::|$)", block, re.M)
        yield from (f"{spellings[-1]} {choice}" for choice in choices)


def interface(binary):
    listing = help_of(binary).split("Commands:\n")[1].split("\n\n")[0]
    commands = [name for name in re.findall(r"^  (\w+)", listing, re.M) if name != "help"]
    return {name: sorted(flags_in(help_of(binary, name))) for name in commands}


if __name__ == "__main__":
    print(json.dumps(interface(sys.argv[1]), indent=1))
