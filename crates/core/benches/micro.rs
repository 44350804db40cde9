//! `cargo bench -p splitrain-core --features micro-benchmarks`

fn main() {
    splitrain_core::run_micro_benchmarks();
}
