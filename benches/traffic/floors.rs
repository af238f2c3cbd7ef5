//! Floors of one-metre squares, and trips on them, as MovingAI files.

use rand::SeedableRng;
use rand::seq::SliceRandom;

pub struct Grid {
    width: usize,
    height: usize,
    /// Row by row, from the top.
    is_free: Vec<bool>,
}

impl Grid {
    pub fn hall(side: usize) -> Self {
        Self::new(side, side, |_, _| true)
    }

    /// Shelves of 10 m by 2 m with aisles all around them, between two open ends.
    pub fn warehouse([across, down]: [usize; 2], aisle: usize, open_end: usize) -> Self {
        let shelving = across * (10 + aisle) - aisle;
        Self::new(shelving + 2 * open_end, down * (2 + aisle) + aisle, |x, y| {
            let is_shelf_column = (open_end..open_end + shelving).contains(&x) && (x - open_end) % (10 + aisle) < 10;
            !is_shelf_column || y % (2 + aisle) < aisle
        })
    }

    /// Rooms of 7 m by 7 m, with a door of 1 m in each wall between two of them.
    pub fn rooms(per_side: usize) -> Self {
        Self::new(8 * per_side - 1, 8 * per_side - 1, |x, y| {
            let door = (3 * (x / 8) + 5 * (y / 8)) % 7;
            match (x % 8, y % 8) {
                (7, along) | (along, 7) => along == door,
                _ => true,
            }
        })
    }

    /// An aisle of 1 m, with a blind aisle of this depth off every third square.
    pub fn comb(teeth: usize, depth: usize) -> Self {
        Self::new(3 * teeth, depth + 1, |x, y| y == 0 || x % 3 == 1)
    }

    /// Two rooms of 7 m by 7 m, and a corridor of 1 m between them.
    pub fn corridor(length: usize) -> Self {
        Self::new(14 + length, 7, |x, y| y == 3 || !(7..7 + length).contains(&x))
    }

    fn new(width: usize, height: usize, is_free: impl Fn(usize, usize) -> bool) -> Self {
        Self { width, height, is_free: (0..width * height).map(|k| is_free(k % width, k / width)).collect() }
    }

    pub fn map(&self) -> String {
        let row = |row: &[bool]| row.iter().map(|&is_free| if is_free { '.' } else { '@' }).chain(['\n']).collect();
        let rows: Vec<String> = self.is_free.chunks(self.width).map(row).collect();
        format!("type octile\nheight {}\nwidth {}\nmap\n{}", self.height, self.width, rows.concat())
    }

    /// A trip from every free square to a random one, in random order. No two share a goal.
    pub fn scenario(&self, seed: u64) -> String {
        let (Self { width, height, .. }, mut rng) = (self, rand_pcg::Pcg64::seed_from_u64(seed));
        let [starts, goals] = [(); 2].map(|()| {
            let mut squares: Vec<_> = (0..self.is_free.len()).filter(|&k| self.is_free[k]).collect();
            squares.shuffle(&mut rng);
            squares.into_iter().map(|k| format!("{} {}", k % width, k / width))
        });
        let trips = starts.zip(goals).map(|(start, goal)| format!("0 floor.map {width} {height} {start} {goal} 0\n"));
        ["version 1\n".to_owned()].into_iter().chain(trips).collect()
    }
}
