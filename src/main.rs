fn main() -> std::process::ExitCode {
    cirtui::command_line()
}
