"""The commonest names of `ladderwork.analyses.verdict`."""

from ladderwork.analyses.verdict.advice import LONGER, RUN_LONGER
from ladderwork.analyses.verdict.agreement import MOST_ERRORS_APART, errors_apart
from ladderwork.analyses.verdict.length import LEAST_CORRELATION_TIMES
from ladderwork.analyses.verdict.precision import LEAST_SAMPLES, judge_samples
from ladderwork.analyses.verdict.samples import can_pool, judge_pool
from ladderwork_analysis.pool import LEAST_OVERLAP

__all__ = [
    "LEAST_CORRELATION_TIMES",
    "LEAST_OVERLAP",
    "LEAST_SAMPLES",
    "LONGER",
    "MOST_ERRORS_APART",
    "RUN_LONGER",
    "can_pool",
    "errors_apart",
    "judge_pool",
    "judge_samples",
]
