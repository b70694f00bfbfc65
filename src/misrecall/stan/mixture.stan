// The correct/swap/guess mixture of Bays, Catalao & Husain (2009), for any mix of set sizes.
// Its priors are the defaults of the R package bmm. The parameters are log kappa and the log-odds
// of a guess and of a swap, each against a correct response. The last is left out if no trial has
// a non-target.
data {
  int<lower=1> trials;
  int<lower=1> subjects;
  int<lower=0, upper=1> hierarchical;
  int<lower=0, upper=1> swaps;
  int<lower=1> others;                      // the most non-targets on a trial, and at least 1
  array[subjects] int<lower=1> first;       // trials are sorted by subject
  array[subjects] int<lower=1> count;
  vector<lower=0>[subjects] single;         // how many of them have no non-target
  vector<upper=0>[trials] to_target;        // cos(error) - 1
  matrix<upper=0>[trials, others] to_other; // likewise, for each non-target
  matrix<lower=0>[trials, others] share;    // 1 / the trial's non-targets, or 0 where there is none
}
transformed data {
  int size_of = 2 + swaps;
  vector[others] ones = rep_vector(1, others);
}
parameters {
  vector[size_of] centre;
  vector<lower=0>[size_of * hierarchical] spread;
  matrix[size_of, subjects * hierarchical] deviation;
}
model {
  centre[1] ~ normal(2, 1);
  // bmm measures its log-odds against guessing.
  centre[2] ~ logistic(0, 1);
  if (swaps) {
    target += logistic_lpdf(centre[3] - centre[2] | 0, 1);
  }
  if (hierarchical) {
    spread ~ student_t(3, 0, 2.5);
    to_vector(deviation) ~ std_normal();
  }

  for (s in 1:subjects) {
    int a = first[s];
    int b = first[s] + count[s] - 1;
    vector[size_of] own = centre;
    if (hierarchical) {
      own = centre + spread .* col(deviation, s);
    }
    real kappa = exp(own[1]);
    real guess = exp(own[2]);
    // The von Mises density at its peak, times 2 pi. The log-Bessel function does not overflow.
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    vector[count[s]] recall = exp(kappa * to_target[a:b]);
    if (swaps) {
      real swap = exp(own[3]);
      recall += swap * ((exp(kappa * to_other[a:b]) .* share[a:b]) * ones);
      target += -(count[s] - single[s]) * log1p(guess + swap);
    }
    // The guess term keeps the sum from underflowing.
    target += sum(log(peak * recall + guess)) - single[s] * log1p(guess);
  }
}
