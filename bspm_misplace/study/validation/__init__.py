"""The package's own models, tested on the user's maps, in a table that can be shared.

It holds shares and medians only: no signal, no file and no patient.
"""

from bspm_misplace.study.validation.scores import looks_upside_down, score_subject
from bspm_misplace.study.validation.table import as_text, table_rows

__all__ = ["as_text", "looks_upside_down", "score_subject", "table_rows"]
