//! Turns one of our own drawings into pixels.

use resvg::tiny_skia::{Pixmap, Transform};

/// The drawing states its size in pixels, and bounds it.
pub fn render(svg: &str) -> Vec<u8> {
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &usvg::Resolvers::default())
        .expect("our drawings are well formed");
    let size = tree.size().to_int_size();
    let mut pixmap = Pixmap::new(size.width(), size.height()).expect("our drawings have a bounded size");
    resvg::render(&tree, Transform::identity(), &mut pixmap.as_mut());
    pixmap.encode_png().expect("encoding to memory does not fail")
}
