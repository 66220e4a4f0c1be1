"""A person's decisions on the suspects of a screening table."""

from bspm_misplace.archive.reviews.case import Case, Suspect
from bspm_misplace.archive.reviews.file import read_reviews, review_file_of
from bspm_misplace.archive.reviews.review import DECISIONS, Review
from bspm_misplace.archive.reviews.session import Progress, ReviewSession

__all__ = [
    "DECISIONS",
    "Case",
    "Progress",
    "Review",
    "ReviewSession",
    "Suspect",
    "read_reviews",
    "review_file_of",
]
