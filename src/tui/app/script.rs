//! The commands for the deck's script: the prompt, its solves, and its files.

use super::App;
use crate::analysis::{Completion, ScriptedRun};
use crate::netlist::AnalysisKind;
use crate::output::chart::{altered_values, step_label};
use crate::tui::context::PickerChoice;
use crate::tui::dialog::{CommandLine, Picker, Question};
use crate::tui::panes::log::LogEntry;
use crate::tui::view::{ViewId, ViewRequest};

/// The most commands that the prompt remembers.
const MOST_HISTORY: usize = 200;

impl App {
    /// Opens the prompt. It opens again after each command, until it is dismissed.
    pub(super) fn open_script_prompt(&mut self) {
        self.ask(CommandLine::new(self.typed_commands.clone()), |app, text| {
            let text = text.trim().to_owned();
            if !text.is_empty() {
                app.deck.waiting_commands.push_back(text.clone());
                app.run_waiting_command();
                app.typed_commands.retain(|earlier| *earlier != text);
                app.typed_commands.push(text);
                app.typed_commands.drain(..app.typed_commands.len().saturating_sub(MOST_HISTORY));
            }
            app.open_script_prompt();
        });
    }

    /// Starts the oldest typed command that has not run, once nothing else is running.
    pub(super) fn run_waiting_command(&mut self) {
        let runner = &mut self.deck.runner;
        if !runner.is_running()
            && !runner.is_loading()
            && let Some(text) = self.deck.waiting_commands.pop_front()
        {
            self.deck.log.push(LogEntry::note(format!("> {text}")));
            runner.run_typed(text, self.working_folder.clone(), &mut self.snapshot, &self.waker);
        }
    }

    /// Shows the chart of a plot that a typed command has made.
    pub(super) fn show_typed_plot(&mut self, plot: usize) {
        let view = match self.snapshot.results.plots[plot].header.analysis {
            AnalysisKind::Transient | AnalysisKind::Dc => ViewId::Waves,
            _ => ViewId::Bode,
        };
        self.open_view_with(view, ViewRequest::Chart { plot });
    }

    /// Lists the analyses that the script has run, and opens the chosen one's first solve, or else its failing one.
    pub(super) fn choose_script_solve(&mut self) {
        let choice = |(number, run): (usize, &ScriptedRun)| {
            let sources = self.snapshot.simulation.as_ref().map(|simulation| simulation.deck().sources());
            let written = run
                .analysis
                .card
                .span
                .zip(sources)
                .and_then(|(span, sources)| sources.text(span.file).get(span.range()));
            let name = written
                .and_then(|text| text.lines().next())
                .unwrap_or(crate::script::plot_prefix(run.analysis.card.analysis.kind()));
            let failed = if run.completion == Completion::Failed { " failed" } else { "" };
            let values = step_label(&[altered_values(&run.analysis), run.step.clone()].concat());
            PickerChoice::new(format!("{number} {name}{failed}")).detail(values)
        };
        let choices = (1..).zip(&self.snapshot.results.scripted).map(choice).collect();
        let dialog = self.open_dialog(Picker::new("Analyses of the script", choices, false), |app, picked| {
            app.open_view_with(ViewId::Newton, ViewRequest::ScriptSolve { run: picked[0] });
            Ok(())
        });
        dialog.closes_on_renumbering = true;
    }

    /// Asks, and then runs the script again with leave to write its files.
    pub(super) fn write_script_files(&mut self) {
        let Some(names) = self.deck.runner.withheld_files() else { return };
        let (text, generation) = (format!("Run the script again, and let it write {names}?"), self.snapshot.generation);
        self.confirm(
            Question::new("Write files", text, &[('y', "write them, inside the working folder")]),
            move |app| {
                // The answer was about the script that has run, and not about one that was loaded meanwhile.
                match app.snapshot.simulation.clone().filter(|_| app.snapshot.generation == generation) {
                    Some(simulation) => {
                        app.deck.log.drop_outdated();
                        app.deck.runner.run_script(simulation, Some(app.working_folder.clone()), &app.waker);
                        app.show_status(format!("writing {names}"));
                    }
                    None => app.refuse("the deck has changed meanwhile"),
                }
            },
        );
    }
}
