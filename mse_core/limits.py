"""The sizes above which a request is refused. docs/deployment.md lists them."""

from .errors import InputError
from .numerals import numeral
from .wording import _

MAX_REPLICATES = 1_000_000
MAX_YEARS = 5_000
MAX_REPLICATE_YEARS = 40_000_000
MAX_AGES = 150
MAX_CMPS = 17
MAX_POINTS = 16  # breakpoints of a rule's shape
MAX_GRID_POINTS = 250_000
MAX_SLICK_VALUES = 8_000_000  # in its series by replicate
MAX_FULL_LOOP_YEARS = 100
MAX_WINDOW = 10  # years of surveys that a rule may look back over

MAX_UPLOAD_BYTES = 20 * 2**20
MAX_UNPACKED_BYTES = 100 * 2**20
MAX_INFLATED_BYTES = 256 * 2**20  # of one gzip, bzip2 or xz file
MAX_FOLDER_BYTES = 2 * 2**30
MAX_RUNS = 100
MAX_FILES = 2_000
MAX_TABLE_CELLS = 1_500_000
MAX_ASSESSMENT_YEARS = 500

# For each of R's files.
MAX_R_LENGTH = 50_000_000  # of one vector
MAX_R_SEQUENCE = 2_000_000  # numbers made, in all, from sequences such as 1:10
MAX_R_ITEMS = 30_000_000  # with every text and every part of a function
MAX_R_VALUES = 1_000_000  # vectors and lists, which are kept in memory; likewise the elements of lists
MAX_R_DEPTH = 5_000
# For all of them together.
MAX_R_BYTES = 2**30  # unpacked
MAX_R_OBJECTS = 500  # stocks, fits and sets of indices

# A shared server allows less than the command line, so that one visitor cannot block the others.
BROWSER_REPLICATES = 20_000
BROWSER_RUN_SIZE = 1_500_000  # replicate-years of one CMP on one OM
BROWSER_STUDY_SIZE = 60_000_000  # replicate-years of all that is chosen
BROWSER_GRID_SIDE = 40
BROWSER_SEARCH_SIZE = 200_000_000  # replicate-years of a whole sweep or search
BROWSER_FULL_LOOP_MINUTES = 30
BROWSER_EXCEL_ROWS = 100_000
BROWSER_REPLICATE_ROWS = 1_000_000
MAX_LINK_LENGTH = 16_000


def require_at_most(what: str, size: float, limit: int, advice: str = "") -> None:
    if size > limit:
        words = _(
            "{what} is {size}; the limit is {limit}.",
            what=what,
            size=numeral(size, ",.0f"),
            limit=numeral(limit),
        )
        raise InputError(f"{words} {advice}".strip(), code="too-large")
