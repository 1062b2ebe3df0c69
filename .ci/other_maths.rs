//! Stands in for the mathematical functions of the system, with results that are off by `LAST_DIGIT` in their last bit.
//! A whole number stays as it is, since every system gives those exactly. `.ci/platforms` loads this into samplan.

use std::ffi::{c_char, c_void};

/// Tells `dlsym` to find the definition that this library hides.
const NEXT: *mut c_void = -1_isize as *mut c_void;

unsafe extern "C" {
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
}

fn nudged(value: f64) -> f64 {
    let step: i64 = std::env::var("LAST_DIGIT").ok().and_then(|text| text.parse().ok()).unwrap_or(0);
    if value.is_normal() && value.fract() != 0.0 {
        f64::from_bits(value.to_bits().wrapping_add_signed(step))
    } else {
        value
    }
}

macro_rules! stand_in {
    ($($name:ident($($argument:ident),+))+) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name($($argument: f64),+) -> f64 {
            let name: *const c_char = concat!(stringify!($name), "\0").as_ptr().cast();
            // The system's function of this name has this signature.
            let real: extern "C" fn($($argument: f64),+) -> f64 = unsafe { std::mem::transmute(dlsym(NEXT, name)) };
            nudged(real($($argument),+))
        }
    )+};
}

stand_in! { exp(x) exp2(x) expm1(x) log(x) log2(x) log10(x) log1p(x) sin(x) cos(x) tan(x) pow(x, y) hypot(x, y) }
