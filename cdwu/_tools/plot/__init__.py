"""Pictures drawn by matplotlib. `cdwu.plot` is their public face.

`front`, `parallel`, `cap`, `plan` and `convergence` hold the public functions, and `inputs` reads
their arguments. `draw_trade_off`, `draw_parallel` and `draw_strips` draw what the package
`pictures` describes. `figures` puts whole figures together for the command.
"""
