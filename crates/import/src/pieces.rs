//! A reader over data that is made a piece at a time.

use std::io::{self, BufRead, Cursor, Read};

/// Yields the pieces that `refill` makes, until one is empty.
pub struct Pieces<F> {
    piece: Cursor<Vec<u8>>,
    refill: F,
}

impl<F: FnMut() -> io::Result<Vec<u8>>> Pieces<F> {
    /// `refill` is first called by the first read, and again whenever its piece is used up.
    pub fn new(refill: F) -> Self {
        Self { piece: Cursor::default(), refill }
    }
}

impl<F: FnMut() -> io::Result<Vec<u8>>> Read for Pieces<F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.piece.fill_buf()?.is_empty() {
            self.piece = Cursor::new((self.refill)()?);
        }
        self.piece.read(out)
    }
}
