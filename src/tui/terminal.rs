//! Taking the terminal over, and giving it back whatever happens.

use std::io::{IsTerminal, stdin, stdout};
use std::mem::ManuallyDrop;

use anyhow::{Result, ensure};
use crossterm::cursor::Show;
use crossterm::event::{DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture};
use crossterm::execute;
use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode};
use ratatui::backend::CrosstermBackend;
use ratatui::{DefaultTerminal, Frame};

/// When records come on standard input, the keys are read from the process's own terminal.
pub fn require_terminal() -> Result<()> {
    let has_keyboard = stdin().is_terminal() || std::fs::File::open("/dev/tty").is_ok();
    ensure!(
        has_keyboard && stdout().is_terminal(),
        "the console needs a terminal; in a script, use `centinela ingest` and `centinela cases`, or see \
         `centinela --help`"
    );
    Ok(())
}

/// Holds the terminal in raw mode, on the alternate screen, until it is dropped.
pub struct TerminalGuard {
    /// Ratatui's own drop prints when the terminal has gone, and printing then panics.
    terminal: ManuallyDrop<DefaultTerminal>,
}

impl TerminalGuard {
    pub fn enter(has_mouse: bool) -> Result<Self> {
        let report_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report_panic(panic);
        }));

        // The guard comes first, so that a failure below still restores the terminal.
        let terminal = DefaultTerminal::new(CrosstermBackend::new(stdout()))?;
        let guard = Self { terminal: ManuallyDrop::new(terminal) };
        enable_raw_mode()?;
        // A pasted text must not be taken for commands.
        execute!(stdout(), EnterAlternateScreen, EnableBracketedPaste)?;
        if has_mouse {
            execute!(stdout(), EnableMouseCapture)?;
        }
        Ok(guard)
    }

    pub fn draw(&mut self, render: impl FnOnce(&mut Frame)) -> Result<()> {
        self.terminal.draw(render)?;
        Ok(())
    }
}

impl Drop for TerminalGuard {
    fn drop(&mut self) {
        restore();
    }
}

/// Sends `text` to the clipboard by OSC 52, which also works over SSH.
pub fn copy(text: String) -> Result<()> {
    Ok(execute!(stdout(), crossterm::clipboard::CopyToClipboard::to_clipboard_from(text))?)
}

/// After a hang-up there is no terminal to restore, so failures are ignored.
fn restore() {
    let _ = disable_raw_mode();
    let _ = execute!(stdout(), DisableMouseCapture, DisableBracketedPaste, LeaveAlternateScreen, Show);
}
