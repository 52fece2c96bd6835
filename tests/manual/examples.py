"""Runs the demo and the manual's examples with an installed Sferic: `python tests/manual/examples.py [PAGE...]`.

Each page starts in a folder that holds the processed demo as `survey`. Its `sh` and `python` blocks run in order.
A `toml` block is saved under the name in its first comment, or else read as part of a project.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OPEN = "import sys, mtcore; mtcore.Project('sferic.toml', sys.argv[1])"


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    # A command that opens the app gets as far as asking for a terminal.
    if done.returncode and "the app needs a terminal" not in done.stderr:
        sys.exit(f"{command[-1]}\nfailed:\n{done.stderr[-2000:]}")


def commands(language, text, folder):
    if language == "sh":
        return [["bash", "-c", line] for line in text.replace("\\\n", "").splitlines()]
    if language == "python":
        return [[sys.executable, "-c", text]]
    if named := re.match(r"# (\S+\.toml)\n", text):
        (folder / named[1]).write_text(text, "utf-8")
        return []
    return [[sys.executable, "-c", OPEN, "format = 1\n" * ("format" not in tomllib.loads(text)) + text]]


def main(pages):
    with tempfile.TemporaryDirectory() as scratch:
        start = Path(scratch, "start")
        start.mkdir()
        run(["sferic", "demo", "survey", "--no-ui"], start)
        assert len(list(start.glob("survey/edi/*.edi"))) == 14
        for number, page in enumerate(pages):
            blocks = re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
            if blocks:
                folder = Path(shutil.copytree(start, Path(scratch, str(number))))
                for language, text in blocks:
                    for command in commands(language, text, folder):
                        run(command, folder)
                shutil.rmtree(folder)
                print(f"{page.name}: {len(blocks)} blocks ran", flush=True)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))])
