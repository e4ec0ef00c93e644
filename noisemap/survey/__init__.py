"""One module per survey command: each reads its sheet and returns an `SurveyOutcome`."""
