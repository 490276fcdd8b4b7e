"""Runs whose results scatter: a noisy model, designs that are not made to size, or both.

Such a run evaluates more than new designs, and its method is shown what the evidence says of each
design, not one evaluation of it.

reading     an evaluation of a design as it is; a *repeat* is any after the first
build       an evaluation of a design with each uncertain variable moved within its tolerance
trial       a few builds of one design, which show how its results respond
estimate    what the readings of a design and of its neighbours say of its mean results
margin      how far inside a constraint or a limit a design must be to count as meeting it
finalists   the answer, once it is fixed. What is reported of it comes from later evaluations alone.

The budget goes first to the *search*, with its repeats and trials, and then to the *finals*.

=================  ===========================================================================
`evidence.py`      All that a run has learnt; `setting.py` has what does not change
`schedule.py`      When the finals are; `roles.py` says what each evaluation is for
`readings.py`      Each design's readings, pooled
`noise.py`         Estimates and their errors
`tolerances.py`    The user's `uncertainty`, and builds
`trials.py`        Margins, from trials
`assessment.py`    Designs as those judge them, by `requirements.py`; `review.py` for fallbacks
`finals.py`        Measuring the finalists; `measurement.py` sums up their evaluations
`undeclared.py`    Noticing noise in a run that takes its model to be exact
=================  ===========================================================================

`engine/allocation.py` and `engine/judging.py` do these things in a run.

Notation: there are M objectives, all minimised, and C constraints. A design's *values* are its
objectives and then its constraints as they were measured: K = M + C numbers.
"""
