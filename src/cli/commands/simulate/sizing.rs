//! The search for the smallest fleet that reaches a rate. It depends only on what fleets achieved, so it repeats.

/// The search takes the rate to have levelled off once this many times the robots, and a few more at least, have gained
/// less than [`LEAST_GAIN`]. A larger factor is surer, and costs days with large fleets.
const PROOF: (f64, u32) = (1.4, 3);
const LEAST_GAIN: f64 = 1.05;
/// How much larger than the largest so far the next fleet may be.
const GROWTH: [f64; 2] = [1.2, 2.0];
/// Where the best fleet has this share of the rate, the sizes beside it are tried too, until they are this close.
const NEAR_MISS: (f64, f64) = (0.9, 1.15);

/// A number of robots, and their jobs an hour. None if they could not work: they jammed, or found no room.
pub type Trial = (u32, Option<f64>);

/// The sizes to try next, or none when the search is over. `trials` are in rising order, and there is at least one.
/// No fleet is smaller than `fewest`.
pub fn next_sizes(trials: &[Trial], target: f64, fewest: u32) -> Vec<u32> {
    let (largest, rate) = trials[trials.len() - 1];
    if let Some(enough) = trials.iter().position(|trial| trial.1 >= Some(target)) {
        let below = enough.checked_sub(1).map_or((fewest - 1, None), |short| trials[short]);
        // A larger fleet shows how much room the site has to grow.
        let beyond = (f64::from(trials[enough].0) * PROOF.0).ceil() as u32;
        return match between(below, trials[enough], target) {
            Some(size) => vec![size],
            None => Vec::from_iter((rate.is_some() && f64::from(largest) < 0.9 * f64::from(beyond)).then_some(beyond)),
        };
    }
    match rate.filter(|_| !has_levelled_off(trials)) {
        Some(rate) => {
            vec![(f64::from(largest) * (LEAST_GAIN * target / rate).clamp(GROWTH[0], GROWTH[1])).ceil() as u32]
        }
        None => beside_the_best(trials, target, fewest),
    }
}

/// The index of the smallest fleet that reaches the rate, or else of the smallest that does about as much as any.
pub fn answer(rates: &[f64], target: f64) -> usize {
    let best = rates.iter().copied().fold(0.0, f64::max);
    rates.iter().position(|&rate| rate >= if best < target { best / LEAST_GAIN.sqrt() } else { target }).unwrap_or(0)
}

/// By interpolation, kept off the ends so that a bent curve takes few steps too.
fn between((low, short): Trial, (high, enough): Trial, target: f64) -> Option<u32> {
    let (gap, short) = (high - low, short.unwrap_or(0.0));
    let step = (f64::from(gap) * (target - short) / (enough? - short)).ceil() as u32;
    let margin = gap.div_ceil(4);
    (gap > 1).then(|| low + step.clamp(margin, gap - margin))
}

fn has_levelled_off(trials: &[Trial]) -> bool {
    let largest = trials[trials.len() - 1].0;
    let is_far_smaller =
        |trial: &Trial| f64::from(trial.0) * PROOF.0 <= f64::from(largest) && trial.0 + PROOF.1 <= largest;
    let (smaller, larger) = trials.split_at(trials.partition_point(is_far_smaller));
    let best = |trials: &[Trial]| trials.iter().filter_map(|trial| trial.1).reduce(f64::max);
    best(smaller).is_some_and(|smaller| best(larger) <= Some(LEAST_GAIN * smaller))
}

/// The peak may lie between two sizes that were tried: if the best nearly reaches the rate, or the next could not work.
fn beside_the_best(trials: &[Trial], target: f64, fewest: u32) -> Vec<u32> {
    let best =
        (0..trials.len()).rev().max_by(|&a, &b| trials[a].1.unwrap_or(-1.0).total_cmp(&trials[b].1.unwrap_or(-1.0)));
    let Some((best, rate)) = best.and_then(|best| Some((best, trials[best].1?))) else {
        return Vec::from_iter((trials[0].0 > fewest).then(|| (trials[0].0 / 2).max(fewest)));
    };
    let pairs = trials[best.saturating_sub(1)..].windows(2).take(if best == 0 { 1 } else { 2 });
    let is_promising = |pair: &&[Trial]| rate >= NEAR_MISS.0 * target || pair[1].1.is_none();
    let is_wide = |&[low, high]: &[u32; 2]| high - low > 1 && f64::from(high) > NEAR_MISS.1 * f64::from(low);
    pairs
        .filter(is_promising)
        .map(|pair| [pair[0].0, pair[1].0])
        .filter(is_wide)
        .map(|[low, high]| low.midpoint(high))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The smallest size that was found to reach the target, and how many were tried.
    fn search(first: u32, target: f64, rate: impl Fn(f64) -> Option<f64>) -> (Option<u32>, usize) {
        let (mut trials, mut sizes) = (Vec::<Trial>::new(), vec![first]);
        while !sizes.is_empty() {
            assert!(trials.len() < 40 && trials.iter().all(|trial| !sizes.contains(&trial.0)), "{trials:?} {sizes:?}");
            trials.extend(sizes.iter().map(|&size| (size, rate(size.into()))));
            trials.sort_by_key(|trial| trial.0);
            sizes = next_sizes(&trials, target, 1);
        }
        (trials.iter().find(|trial| trial.1 >= Some(target)).map(|trial| trial.0), trials.len())
    }

    #[test]
    fn the_smallest_fleet_is_found_from_any_start_in_few_trials() {
        let curves: [fn(f64) -> Option<f64>; 4] = [
            |robots| Some(30.0 * robots),
            |robots| Some(f64::min(30.0 * robots, 1000.0)),
            |robots| Some(1500.0 * (1.0 - libm::exp(-robots / 40.0))),
            |robots| (robots < 40.0).then_some(30.0 * robots),
        ];
        for (curve, first, target) in curves
            .iter()
            .flat_map(|it| [1, 8, 35, 200].map(|k| (it, k)))
            .flat_map(|(it, k)| [10.0, 400.0, 990.0].map(|t| (it, k, t)))
        {
            let (found, trials) = search(first, target, curve);
            assert_eq!(found, (1..).find(|&size| curve(f64::from(size)) >= Some(target)), "from {first} to {target}");
            assert!(trials <= 14, "{trials} trials from {first} to {target}");
        }
    }

    #[test]
    fn a_peak_between_two_sizes_is_found_and_a_ceiling_ends_the_search() {
        let peaked = |robots: f64| Some(1000.0 - 8.0 * (robots - 24.0).abs());
        assert_eq!(search(16, 990.0, peaked).0, Some(23));
        assert_eq!(search(4, 2000.0, |robots| Some(f64::min(30.0 * robots, 400.0))), (None, 4));
        assert_eq!(search(4, 10.0, |_| Some(0.0)), (None, 2));
        assert_eq!(search(4, 10.0, |_| None), (None, 3));
    }
}
