// SPDX-License-Identifier: GPL-2.0-only
/* Lasso regression by coordinate descent. */
#include <math.h>

#include "model.h"

#define ROUNDS	500
/* The penalty, as a share of the least that would make every weight zero. */
#define PENALTY	0.1

double lasso_predict(const struct lasso *lasso, const double *x)
{
	double y = lasso->intercept;
	int j;

	for (j = 0; j < LASSO_FEATURES; j++)
		y += lasso->weights[j] * x[j];
	return y;
}

/* How the residuals go with a feature. *@spread is that feature's own sum of squares. */
static double correlation(const struct lasso *lasso, const struct lasso_sample *samples, u32 count,
			  int feature, double *spread)
{
	double mean = 0, sum = 0, centred;
	u32 i;

	for (i = 0; i < count; i++)
		mean += samples[i].x[feature] / count;
	*spread = 0;
	for (i = 0; i < count; i++) {
		centred = samples[i].x[feature] - mean;
		sum += centred * (samples[i].y - lasso_predict(lasso, samples[i].x));
		*spread += centred * centred;
	}
	return sum;
}

struct lasso lasso_fit(const struct lasso_sample *samples, u32 count)
{
	double penalty = 0, spread, pull, residual = 0;
	struct lasso lasso = {};
	u32 i;
	int j;

	for (j = 0; j < LASSO_FEATURES; j++)
		penalty = fmax(penalty,
			       PENALTY * fabs(correlation(&lasso, samples, count, j, &spread)));
	for (i = 0; i < ROUNDS * LASSO_FEATURES; i++) {
		j = (int)(i % LASSO_FEATURES);
		lasso.weights[j] = 0;
		pull = correlation(&lasso, samples, count, j, &spread);
		if (fabs(pull) > penalty && spread > 1e-9)
			lasso.weights[j] = (pull - copysign(penalty, pull)) / spread;
	}
	for (i = 0; i < count; i++)
		residual += samples[i].y - lasso_predict(&lasso, samples[i].x);
	lasso.intercept = residual / count;
	return lasso;
}
