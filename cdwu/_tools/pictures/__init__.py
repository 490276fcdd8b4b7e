"""What each picture shows, whatever draws it.

One function describes each picture as plain records, in the data's own units:
`trade_off.describe_trade_off`, `parallel.describe_parallel` and `strips.describe_plan`. Two back
ends draw them, `plot` with matplotlib and `report` in its page. Where they want different things, a
field of the picture's style says so. Nothing here imports matplotlib or jinja2.

scales      a variable or an objective as a reader sees it
plans       the same for an order, a subset or a mixture
likeness    scales that stand in for a plan
view        the part of objective space that is shown
cone        the outline of a cone
ticks       the labelled places on an axis
formats     numbers and names as text
colors      the palette
backdrop    the evaluations that are drawn behind a run's answer
"""
