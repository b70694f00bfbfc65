// The Bayesian non-parametric model of swaps (Radmard, Bays & Lengyel 2025, Appendix A).
// Each non-target competes with the target by log-odds that depend on its distance from the cue.
// That function is a Matern 3/2 Gaussian process on the circle, written as a cosine series.
// Set sizes share its shape, and each has its own precision, level of swaps and guesses.
data {
  int<lower=1> sizes;
  array[sizes] int<lower=1> count;  // trials, which are sorted by set size
  array[sizes] int<lower=1> others; // non-targets on each of them
  int<lower=1> trials;
  int<lower=1> pairs;
  vector<upper=0>[trials] to_target; // cos(error) - 1
  vector<upper=0>[pairs] to_other;   // for each set size, a trial x non-target matrix by columns
  int<lower=1> distances;
  array[pairs] int<lower=1, upper=distances> distance;
  int<lower=1> harmonics;
  matrix[distances, harmonics] basis;
  real<lower=0> information; // about a coefficient, roughly; it does not change the posterior
  int<lower=0, upper=1> varying; // 0 for a flat swap function
  int<lower=0, upper=1> guesses;
}
transformed data {
  vector[harmonics] squared_frequency = square(linspaced_vector(harmonics, 1, harmonics));
}
parameters {
  vector[sizes] log_kappa;
  vector[sizes] level;
  vector[sizes * guesses] guess;
  vector[harmonics * varying] shape;
  vector[2 * varying] kernel; // log amplitude and log length scale
}
model {
  log_kappa ~ normal(3, 1.5);
  level ~ normal(-3, 2);
  if (guesses) {
    guess ~ normal(-3, 2);
  }
  vector[distances] profile_odds = rep_vector(1, distances);
  if (varying) {
    kernel[1] ~ normal(0, 1);
    kernel[2] ~ normal(0, 0.7);
    vector[harmonics] spectrum = inv(3 + exp(2 * kernel[2]) * squared_frequency);
    vector[harmonics] scale = exp(kernel[1]) * spectrum / sqrt(dot_self(spectrum));
    // Each coefficient is normal(0, scale). This is its non-centred form where the prior rules
    // and its centred form where the data do, so that there is no funnel either way.
    vector[harmonics] spread = sqrt(1 + information * square(scale));
    shape ~ normal(0, spread);
    profile_odds = exp(basis * (scale .* shape ./ spread));
  }

  int trial = 0;
  int pair = 0;
  for (s in 1:sizes) {
    int n = count[s];
    real kappa = exp(log_kappa[s]);
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    real guess_odds = 1e-300; // without guesses, just enough to keep the sum from underflowing
    if (guesses) {
      guess_odds = exp(guess[s]);
    }
    vector[distances] odds_at = exp(level[s]) * profile_odds;
    vector[n] recall = exp(kappa * segment(to_target, trial + 1, n));
    vector[n] total = rep_vector(1 + guess_odds, n);
    for (other in 1:others[s]) {
      vector[n] odds = odds_at[distance[(pair + 1):(pair + n)]];
      recall += odds .* exp(kappa * segment(to_other, pair + 1, n));
      total += odds;
      pair += n;
    }
    target += sum(log((peak * recall + guess_odds) ./ total));
    trial += n;
  }
}
