//! Asks the processor for memory ahead of its use. An ingest spends more time waiting for memory than computing.

const CACHE_LINE: usize = 64;

#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    let start = values.as_ptr().cast::<u8>();
    for offset in (0..size_of_val(values)).step_by(CACHE_LINE) {
        branches::prefetch_read_data::<_, 0>(start.wrapping_add(offset));
    }
}
