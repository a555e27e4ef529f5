// SPDX-License-Identifier: GPL-2.0-only
/* An SVG plot of HDD time against cache size, with a line for each combination of settings. */
#include <math.h>

#include "model.h"

enum { LEFT = 70, RIGHT = 690, TOP = 40, BOTTOM = 340, LEGEND = 400, LINE = 18, TICKS = 5 };

struct axes {
	double low, high;	/* log2 of the cache size */
	double top_s;
};

static double x_of(const struct axes *axes, const struct model *model)
{
	double span = axes->high - axes->low;
	double at = span ? (log2((double)model->configuration.cache_bytes) - axes->low) / span :
			   0.5;

	return LEFT + 20 + at * (RIGHT - LEFT - 40);
}

static double y_of(const struct axes *axes, double seconds)
{
	return BOTTOM - seconds / axes->top_s * (BOTTOM - TOP);
}

static struct axes fit_axes(const struct comparison *comparison)
{
	struct axes axes = { 64, 0, 1e-3 };
	const struct model *model;
	double step;
	u32 i;

	for (i = 0; i < comparison->count; i++) {
		model = comparison->models[i];
		axes.low = fmin(axes.low, log2((double)model->configuration.cache_bytes));
		axes.high = fmax(axes.high, log2((double)model->configuration.cache_bytes));
		axes.top_s = fmax(axes.top_s,
				  (double)max(model->tally.hdd_ns, model->tally.uncached_ns) / 1e9);
	}
	step = pow(10, floor(log10(axes.top_s / TICKS))) / 2;
	axes.top_s = ceil(axes.top_s / TICKS / step) * step * TICKS;
	return axes;
}

static void draw_frame(FILE *out, const struct axes *axes, const struct model *first)
{
	double y = y_of(axes, (double)first->tally.uncached_ns / 1e9), seconds;
	int i;

	fprintf(out,
		"<text x='%d' y='22' font-size='15'>HDD time in seconds, against cache size</text>\n",
		LEFT);
	fprintf(out, "<path d='M%d %.1fH%d' stroke='#555' stroke-dasharray='5 4'/>\n", LEFT, y,
		RIGHT);
	fprintf(out, "<text x='%d' y='%.1f' text-anchor='end'>no cache</text>\n", RIGHT, y - 4);
	for (i = 0; i <= TICKS; i++) {
		seconds = axes->top_s * i / TICKS;
		y = y_of(axes, seconds);
		fprintf(out, "<path d='M%d %.1fH%d' stroke='#ddd'/>\n", LEFT, y, RIGHT);
		fprintf(out, "<text x='%d' y='%.1f' text-anchor='end'>%g</text>\n", LEFT - 6, y + 4,
			seconds);
	}
}

/* Models come grouped by settings, and within a group by ascending size. */
void plot_write(const struct comparison *comparison, FILE *out)
{
	static const char * const colours[] = {
		"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000",
	};
	struct model **models = comparison->models;
	struct axes axes = fit_axes(comparison);
	u32 sizes = 1, i, series;
	const char *colour;
	double x, y;
	char *label;

	while (sizes < comparison->count && models[sizes]->configuration.cache_bytes >
						    models[sizes - 1]->configuration.cache_bytes)
		sizes++;
	fprintf(out, "<svg xmlns='http://www.w3.org/2000/svg' width='720' height='%u' %s>\n%s\n",
		LEGEND + LINE * (comparison->count / sizes),
		"font-family='sans-serif' font-size='12'",
		"<rect width='100%' height='100%' fill='white'/>");
	draw_frame(out, &axes, models[0]);
	for (i = 0; i < comparison->count; i++) {
		series = i / sizes;
		colour = colours[series % ARRAY_SIZE(colours)];
		x = x_of(&axes, models[i]);
		y = y_of(&axes, (double)models[i]->tally.hdd_ns / 1e9);
		fprintf(out, "<circle cx='%.1f' cy='%.1f' r='3.5' fill='%s'/>\n", x, y, colour);
		if (!series)
			fprintf(out, "<text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n", x,
				BOTTOM + 20, human_size(models[i]->configuration.cache_bytes));
		if (i % sizes) {
			fprintf(out,
				"<path d='M%.1f %.1fL%.1f %.1f' stroke='%s' stroke-width='2'/>\n",
				x_of(&axes, models[i - 1]),
				y_of(&axes, (double)models[i - 1]->tally.hdd_ns / 1e9), x, y,
				colour);
			continue;
		}
		label = report_label(comparison, models[i]);
		fprintf(out, "<text x='%d' y='%u' fill='%s'>&#9679; %s</text>\n", LEFT,
			LEGEND - 10 + LINE * series, colour, *label ? label : "dm-sizecache");
		free(label);
	}
	fputs("</svg>\n", out);
}
