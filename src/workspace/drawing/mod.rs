//! What the readers of drawings share: flattening curves, and giving lines a width.

mod outline;
mod stroke;

pub use self::outline::{FLATNESS, Flattener, Outline, greatest_stretch};
pub use self::stroke::{Cap, Pen};
