//! The binary's allocator: the system's, but asking Linux for huge pages under large blocks. A grid of a million
//! nodes otherwise spends a fifth of its time on address translation.

use std::alloc::{GlobalAlloc, Layout, System};

use rustix::mm::{Advice, madvise};

/// Smaller blocks would waste too much of their last huge page.
const LARGE: usize = 4 << 20;

pub struct HugePages;

/// Asks for huge pages under a large block, and returns the block. The advice covers every page that the block touches,
/// since advising only part of a mapping would split it, and `realloc` could then no longer grow it in place.
fn advise(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        let lead = block.addr() % rustix::param::page_size();
        // SAFETY: the pages are mapped, and this advice does not change their contents. A refusal does no harm.
        let _ = unsafe { madvise(block.wrapping_sub(lead).cast(), lead + size, Advice::LinuxHugepage) };
    }
    block
}

// SAFETY: every call is passed on to the system allocator unchanged.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advise(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
