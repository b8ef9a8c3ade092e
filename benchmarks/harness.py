from tests.support.chromium import chromium as chromium  # TEMPORARY
from tests.support.server import ROOT as ROOT  # TEMPORARY
from tests.support.server import Server as Server  # TEMPORARY
