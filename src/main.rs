//! The `swoop` command.

fn main() -> std::process::ExitCode {
    swoop::cli::main()
}
