//! An array that takes memory only where it is written, so that a short trip costs the same on any floor.

use std::ops::Range;

use crate::plan::cache::prefetch;

const PAGE: usize = 64;

/// Every index holds the blank value until it is written.
#[derive(Clone, Debug)]
pub struct Paged<T> {
    /// Where each page begins in `values`. Unwritten pages share the blank one, at 0.
    directory: Vec<u32>,
    values: Vec<[T; PAGE]>,
    written: Vec<u32>,
}

impl<T: Copy> Paged<T> {
    pub fn new(blank: T) -> Self {
        Self { directory: Vec::new(), values: vec![[blank; PAGE]], written: Vec::new() }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> T {
        self.values[self.directory.get(index / PAGE).map_or(0, |&page| page as usize)][index % PAGE]
    }

    #[inline(always)]
    pub fn at(&mut self, index: usize) -> &mut T {
        let page = match self.directory.get(index / PAGE) {
            Some(&page @ 1..) => page as usize,
            _ => self.add_page(index / PAGE),
        };
        &mut self.values[page][index % PAGE]
    }

    #[inline]
    pub fn prefetch(&self, Range { mut start, end }: Range<usize>) {
        while start < end {
            let count = (end - start).min(PAGE - start % PAGE);
            if let Some(&page @ 1..) = self.directory.get(start / PAGE) {
                prefetch(&self.values[page as usize][start % PAGE..][..count]);
            }
            start += count;
        }
    }

    /// Makes every value blank again, in a time that depends only on how many were written.
    pub fn clear(&mut self) {
        self.written.drain(..).for_each(|page| self.directory[page as usize] = 0);
        self.values.truncate(1);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.directory[..]) + size_of_val(&self.values[..])
    }

    #[cold]
    fn add_page(&mut self, page: usize) -> usize {
        if page >= self.directory.len() {
            self.directory.resize(page + 1, 0);
        }
        self.directory[page] = self.values.len() as u32;
        self.written.push(page as u32);
        if self.values.len() == self.values.capacity() {
            // Copying a vast table is slow, and spare room costs nothing until it is written.
            self.values.reserve_exact(3 * self.values.len());
        }
        self.values.push(self.values[0]);
        self.values.len() - 1
    }
}
