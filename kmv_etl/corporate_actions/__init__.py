"""What a split means for a firm's closes and share counts. Frames in, frames out; no I/O."""
