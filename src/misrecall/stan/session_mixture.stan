// The behavioural model of Alleman et al. (2024), eqs. 4 and 5: one animal's sessions of one task.
// Each session has the log-odds of a swap and of a guess, and the SD of a normal on wrapped errors.
data {
  int<lower=1> trials;                     // sorted by session
  int<lower=1> sessions;
  array[sessions] int<lower=1> first;
  array[sessions] int<lower=1> count;
  vector<upper=0>[trials] to_target;       // -error^2 / 2
  vector<upper=0>[trials] to_other;
  // Rough estimates and their standard errors. They shape the sampler's space, not the posterior.
  array[3] vector[sessions] rough;
  array[3] vector<lower=0>[sessions] rough_error;
}
transformed data {
  int pooled = sessions > 1;
  vector[3] prior_mean = [0, 0, 0.64]';
}
parameters {
  vector<lower=0>[3 * pooled] spread;
  vector[3 * pooled] centre_score;
  array[3] vector[sessions] own_score;
}
transformed parameters {
  // Each level is measured from where a normal approximation expects it, given the level above.
  // That leaves no funnel, whether sessions are few or many, alike or different.
  vector[3] centre;
  array[3] vector[sessions] of_session;
  real log_stretch = 0;
  for (p in 1:3) {
    if (pooled) {
      vector[sessions] weight = inv(square(spread[p]) + square(rough_error[p]));
      real centre_sd = inv_sqrt(1 + sum(weight));
      vector[sessions] own_sd = spread[p] * rough_error[p] .* sqrt(weight);
      real score = centre_sd * (prior_mean[p] + dot_product(weight, rough[p])) + centre_score[p];
      if (p == 3) {  // the mean SD is positive
        centre[p] = centre_sd * log1p_exp(score);
        log_stretch += log_inv_logit(score);
      } else {
        centre[p] = centre_sd * score;
      }
      of_session[p] = centre[p] + square(spread[p]) * weight .* (rough[p] - centre[p])
               + own_sd .* own_score[p];
      log_stretch += log(centre_sd) + sum(log(own_sd));
    } else {
      of_session[p] = rough[p] + rough_error[p] .* own_score[p];
      centre[p] = of_session[p, 1];
    }
  }
}
model {
  target += log_stretch + normal_lpdf(centre | prior_mean, 1);
  if (pooled) {
    spread ~ normal(1, 3);
    for (p in 1:3) {
      target += normal_lpdf(of_session[p] | centre[p], spread[p]);
    }
  }
  for (s in 1:sessions) {
    int a = first[s];
    int b = first[s] + count[s] - 1;
    real swap = exp(of_session[1, s]);
    real guess = exp(of_session[2, s]);
    real precision = inv_square(of_session[3, s]);
    real peak = exp(0.5 * log(2 * pi()) - log(of_session[3, s]));  // the logarithm rejects a negative SD
    // Densities are times 2 pi. The guess term keeps their sum from underflowing.
    target += sum(log(peak * (exp(precision * to_target[a:b]) + swap * exp(precision * to_other[a:b]))
                      + guess))
              - count[s] * log1p(swap + guess);
  }
}
