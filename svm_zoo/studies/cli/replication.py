"""``svm-zoo replicate``."""

import sys
from importlib import import_module

import matplotlib

from svm_zoo.studies.replication.page import write_page
from svm_zoo.studies.replication.verdicts import counted
from svm_zoo.studies.replication.workspace import Workspace


def replicate_paper(workspace: Workspace) -> None:
    matplotlib.use("agg")
    paper = import_module(f"svm_zoo.studies.replication.{workspace.paper.replace('-', '_')}")
    try:
        paper.replicate(workspace)
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        raise
    page = write_page(workspace, paper.TITLE)
    print(counted(workspace.findings))
    print(f"Wrote {page}, with its figures and tables beside it.")
