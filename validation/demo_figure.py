"""Draw the README's picture: python -m validation.demo_figure."""

from matplotlib.figure import Figure

import cvxgranger as cg
from validation.publish import DOCS

if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    cg.plot_network(cg.fit_var(cg.load_example("us_macro")), left).set_title("US economy: fit_var")
    weather = cg.fit_mtd(cg.load_example("seattle_weather"))
    cg.plot_network(weather, right).set_title("Seattle weather: fit_mtd")
    figure.savefig(DOCS / "figures" / "demo.png", dpi=90)
