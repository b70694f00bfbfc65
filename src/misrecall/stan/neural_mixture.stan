// The neural mixture of Alleman et al. (2024), eqs. 8-17, for either delay. Each trial's activity
// comes from one of several linear predictions: the nominal one, that of a guess, the colours
// exchanged and, in delay 2, the cue flipped. Behaviour gives the odds of a swap and of a guess.
data {
  int<lower=1> trials;                          // sorted by group
  int<lower=1> dimensions;
  matrix[trials, dimensions] activity;
  int<lower=0, upper=1> after_cue;
  int<lower=1> columns;
  array[3] matrix[trials, columns] design;      // nominal, guess, exchanged
  vector<lower=0, upper=1>[trials] p_swap;
  vector<lower=0, upper=1>[trials] p_guess;

  // A group is the trials that share their weights: those of one task and, in delay 2, one cue.
  int<lower=1> groups;
  int<lower=1> tasks;
  array[groups] int<lower=0, upper=tasks> task; // 0 for single items, which have no mixture
  array[groups] int<lower=1> first;
  array[groups] int<lower=1> count;
  array[groups] int<lower=1> width;             // how many columns of the design it uses
  array[groups] int<lower=1> first_row;         // of its weights
  array[groups] int<lower=1> flipped_row;       // of the other cue's

  // With the hierarchy's means integrated out, the weights are a rotation of independent contrasts,
  // whose variances are linear in the squares of its SDs. Those are either learned scales, which
  // all dimensions share, or as published: 10 at the top, and spreads for each dimension below.
  int<lower=1> weight_rows;
  int<lower=0> scales;
  int<lower=0> spreads;
  matrix[weight_rows, weight_rows] rotation;
  matrix<lower=0>[weight_rows, 1 + scales + spreads] loading;

  // A regression's contrasts, and their sampling variance. They help the sampler, and have no
  // effect on the posterior.
  matrix[weight_rows, dimensions] estimate;
  matrix<lower=0>[weight_rows, dimensions] estimate_variance;

  int<lower=0, upper=1> student;
  vector<lower=0>[2] freedom_prior;             // gamma
  vector<lower=0>[2] alternative_prior;         // beta, as are the next two
  vector<lower=0>[2] split_prior;
  vector<lower=0>[2] response_prior;
}
transformed data {
  row_vector[dimensions] squares = columns_dot_self(activity);
  vector[dimensions] ones = rep_vector(1, dimensions);
}
parameters {
  matrix[weight_rows, dimensions] contrasts;
  vector<lower=0>[scales] weight_scale;
  matrix<lower=0>[spreads, dimensions] spread;
  row_vector<lower=0>[dimensions] variances;
  vector<lower=2>[student] freedom;
  vector<lower=0, upper=1>[tasks] alternative;        // swaps with any alternative representation
  vector<lower=0, upper=1>[tasks * after_cue] split;  // of those, the share with colours exchanged
  vector<lower=0, upper=1>[tasks] response;           // guesses that hold the reported colour
}
model {
  matrix[weight_rows, dimensions] weights = contrasts;
  if (scales) {
    // Here `contrasts` counts SDs from where the regression would put them at these scales.
    // Otherwise a weak code, whose scales near zero, would make a funnel.
    matrix[weight_rows, dimensions] prior_variance
      = (loading * append_row(1, square(weight_scale))) * ones';
    matrix[weight_rows, dimensions] both = prior_variance + estimate_variance;
    matrix[weight_rows, dimensions] kept = prior_variance ./ both;
    weights = kept .* estimate + sqrt(kept .* estimate_variance) .* contrasts;
    weight_scale ~ normal(0, 1);
    target += -0.5 * sum(square(weights) ./ prior_variance + log(both)); // with the Jacobian
    weights = rotation * weights;
  } else if (spreads) {
    matrix[weight_rows, dimensions] prior_variance = loading * append_row(ones', square(spread));
    to_vector(spread) ~ inv_gamma(2, 1);
    target += -0.5 * sum(square(contrasts) ./ prior_variance + log(prior_variance));
    weights = rotation * contrasts;
  } else {
    to_vector(contrasts) ~ normal(0, 10);
  }
  variances ~ inv_gamma(2, 1);
  alternative ~ beta(alternative_prior[1], alternative_prior[2]);
  response ~ beta(response_prior[1], response_prior[2]);
  if (after_cue) {
    split ~ beta(split_prior[1], split_prior[2]);
  }

  // What every component of every trial shares.
  row_vector[dimensions] scale = inv_sqrt(variances);
  target += trials * sum(log(scale));
  if (student) {
    real nu = freedom[1];
    nu ~ gamma(freedom_prior[1], freedom_prior[2]);
    target += trials * dimensions * (lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * log(nu - 2));
    scale = scale / sqrt(nu - 2);
  } else {
    target += -0.5 * dot_product(squares, square(scale));
  }

  for (g in 1:groups) {
    int a = first[g];
    int b = first[g] + count[g] - 1;
    int w = width[g];
    array[4] vector[count[g]] fit = rep_array(rep_vector(0, count[g]), 4);
    for (flip in 0:(task[g] > 0) * after_cue) {
      int from = flip ? flipped_row[g] : first_row[g];
      matrix[w, dimensions] scaled_weights = diag_post_multiply(weights[from:from + w - 1], scale);
      // A flipped cue exchanges the colours' roles too, so it takes the third design.
      int lowest = flip ? 3 : 1;
      int highest = task[g] ? 3 : 1;
      if (student) {
        matrix[count[g], dimensions] scaled = diag_post_multiply(activity[a:b], scale);
        for (k in lowest:highest) {
          fit[k + flip] = -0.5 * (freedom[1] + 1)
                          * (log1p(square(scaled - design[k, a:b, 1:w] * scaled_weights)) * ones);
        }
      } else {
        // With the square expanded, the activity enters one matrix product.
        matrix[count[g], w] along = activity[a:b] * diag_post_multiply(scaled_weights, scale)';
        matrix[w, w] half_gram = 0.5 * (scaled_weights * scaled_weights');
        for (k in lowest:highest) {
          fit[k + flip] = rows_dot_product(design[k, a:b, 1:w],
                                           along - design[k, a:b, 1:w] * half_gram);
        }
      }
    }

    vector[count[g]] total = fit[1];
    if (task[g]) {
      int t = task[g];
      vector[count[g]] swap = log(p_swap[a:b]) + log(alternative[t]);
      total += log1m(alternative[t] * p_swap[a:b] + response[t] * p_guess[a:b]);
      total += log1p_exp(fit[2] + log(p_guess[a:b]) + log(response[t]) - total);
      if (after_cue) {
        total += log1p_exp(fit[4] + swap + log1m(split[t]) - total);
        swap += log(split[t]);
      }
      total += log1p_exp(fit[3] + swap - total);
    }
    target += sum(total);
  }
}
