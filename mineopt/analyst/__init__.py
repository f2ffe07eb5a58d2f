"""From flat parameters to an answer: what the notebook, command line, explorer and sweeps share."""

from mineopt.analyst.appraisal import Appraisal, appraise
from mineopt.analyst.scenario import Scenario

__all__ = ["Appraisal", "Scenario", "appraise"]
