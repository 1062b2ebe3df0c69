//! The language server: diagnostics as you type, completion, hover help, definitions and formatting.

use std::collections::HashMap;
use std::path::{MAIN_SEPARATOR, PathBuf};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, DiagnosticSeverity, Documentation, Hover, HoverContents,
    MarkupContent, MarkupKind, NumberOrString, Position, Range, TextEdit,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use samplan::workbench::{Candidate, Completions, Definition, Draft};
use samplan::{Diagnostic, Options, Session};
use serde_json::{Value, json};

use super::terminal::Failure;

struct Server {
    session: Session,
    documents: HashMap<String, Draft>,
}

/// A file of this machine is `file:/path`, `file:///path` or `file://localhost/path` (RFC 8089). Some editors leave
/// spaces and letters unescaped, so a URI is kept as the text that it came as.
fn path_of(uri: &str) -> Option<PathBuf> {
    let rest: &str = uri.split_once(':').filter(|parts| parts.0.eq_ignore_ascii_case("file"))?.1;
    let (host, path) = rest.strip_prefix("//").map_or(Some(("", rest)), |rest| Some(rest.split_at(rest.find('/')?)))?;
    let path = percent_encoding::percent_decode_str(path).decode_utf8().ok()?.into_owned();
    match (host.is_empty() || host.eq_ignore_ascii_case("localhost"), cfg!(windows)) {
        (true, true) => Some(path.trim_start_matches('/').into()),
        (true, false) => Some(path.into()),
        (false, true) => Some(format!("//{host}{path}").into()),
        (false, false) => None,
    }
}

/// The protocol counts lines from 0, and characters in UTF-16.
fn position(text: &str, offset: usize) -> Position {
    let before: &str = text.get(..offset).unwrap_or(text);
    let line = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
    Position::new(line as u32, before.rsplit(['\n', '\r']).next().unwrap_or("").encode_utf16().count() as u32)
}

fn offset(text: &str, position: Position) -> usize {
    let mut starts =
        text.match_indices(['\n', '\r']).filter(|found| !text[found.0..].starts_with("\r\n")).map(|found| found.0 + 1);
    let start = position.line.checked_sub(1).map_or(Some(0), |line| starts.nth(line as usize)).unwrap_or(text.len());
    let mut units: usize = 0;
    for (at, character) in text[start..].char_indices() {
        units += character.len_utf16();
        if matches!(character, '\n' | '\r') || units > position.character as usize {
            return start + at;
        }
    }
    text.len()
}

fn range(text: &str, bytes: std::ops::Range<usize>) -> Range {
    Range::new(position(text, bytes.start), position(text, bytes.end))
}

fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

pub fn serve() -> Result<(), Failure> {
    let broken =
        |error: &dyn std::fmt::Display| Failure::Other(format!("the connection to the editor failed: {error}"));
    let (connection, threads) = Connection::stdio();
    let capabilities: Value = json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "completionProvider": {"triggerCharacters": ["\"", "`", "(", "=", "/"]},
        "hoverProvider": true,
        "definitionProvider": true,
        "documentFormattingProvider": true,
    });
    connection.initialize(capabilities).map_err(|error| broken(&error))?;
    // Returns that have not come yet are no fault in a plan that is being written.
    let mut server =
        Server { session: Session::new(Options::new().partial().interactive()), documents: HashMap::new() };
    let mut is_shut_down = false;
    let mut exits_early = false;
    for message in &connection.receiver {
        let reply: Option<Message> = match message {
            Message::Notification(notification) if notification.method == "exit" => {
                exits_early = !is_shut_down;
                break;
            }
            Message::Request(request) if is_shut_down => {
                let reason = "the server has been shut down".to_owned();
                Some(Response::new_err(request.id, ErrorCode::InvalidRequest as i32, reason).into())
            }
            _ if is_shut_down => None,
            Message::Request(request) if request.method == "shutdown" => {
                is_shut_down = true;
                Some(Response::new_ok(request.id, ()).into())
            }
            Message::Request(request) => Some(server.respond(request).into()),
            Message::Notification(notification) => server.hear(notification).map(Message::from),
            Message::Response(_) => None,
        };
        // An open file could not be replaced on Windows, and would keep its space on the disk after it is removed.
        samplan::files::close_inputs();
        reply.into_iter().try_for_each(|reply| connection.sender.send(reply)).map_err(|error| broken(&error))?;
    }
    drop(connection);
    threads.join().map_err(|error| broken(&error))?;
    if exits_early { Err(Failure::Other("the editor sent `exit` without `shutdown`".to_owned())) } else { Ok(()) }
}

impl Server {
    /// Takes note of a change to a document, and gives its diagnostics.
    fn hear(&mut self, Notification { method, params }: Notification) -> Option<Notification> {
        let uri = params["textDocument"]["uri"].as_str()?;
        let old = || Some(self.documents.get(uri)?.text().to_owned());
        let text: Option<String> = match method.as_str() {
            "textDocument/didOpen" => Some(params["textDocument"]["text"].as_str()?.to_owned()),
            "textDocument/didChange" => Some(params["contentChanges"].as_array()?.last()?["text"].as_str()?.to_owned()),
            "textDocument/didSave" => old(),
            "textDocument/didClose" => None,
            _ => return None,
        };
        self.documents.remove(uri);
        let mut diagnostics: Vec<lsp_types::Diagnostic> = Vec::new();
        if let Some(text) = text {
            let draft = Draft::new(text, path_of(uri));
            let convert = |fault: &Diagnostic| lsp_types::Diagnostic {
                range: range(draft.text(), fault.range().unwrap_or(0..0)),
                severity: Some(if fault.is_error() { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
                code: Some(NumberOrString::String(fault.code.to_string())),
                source: Some("samplan".to_owned()),
                message: match fault.file().zip(fault.line) {
                    Some((file, line)) => format!("in {file}, line {line}: {}\nhelp: {}", fault.message, fault.help),
                    None => format!("{}\nhelp: {}", fault.message, fault.help),
                },
                ..Default::default()
            };
            diagnostics.extend(draft.diagnostics(&mut self.session).iter().map(convert));
            self.documents.insert(uri.to_owned(), draft);
        }
        let params: Value = json!({"uri": uri, "diagnostics": diagnostics});
        Some(Notification::new("textDocument/publishDiagnostics".to_owned(), params))
    }

    fn respond(&mut self, Request { id, method, params }: Request) -> Response {
        let draft: Option<&Draft> = params["textDocument"]["uri"].as_str().and_then(|uri| self.documents.get(uri));
        let position: Option<Position> = serde_json::from_value(params["position"].clone()).ok();
        let cursor: Option<(&Draft, usize)> = draft.zip(position).map(|(draft, at)| (draft, offset(draft.text(), at)));
        match method.as_str() {
            "textDocument/completion" => {
                Response::new_ok(id, cursor.map(|(draft, at)| complete(draft, at, &mut self.session)))
            }
            "textDocument/hover" => Response::new_ok(id, cursor.and_then(|(draft, at)| hover(draft, at))),
            "textDocument/definition" => {
                let found: Option<Definition> = cursor.and_then(|(draft, at)| draft.definition(&mut self.session, at));
                Response::new_ok(id, found.map(|found| location(found, params["textDocument"]["uri"].as_str())))
            }
            "textDocument/formatting" => Response::new_ok(id, draft.and_then(format)),
            _ => Response::new_err(id, ErrorCode::MethodNotFound as i32, format!("{method} is not supported")),
        }
    }
}

/// `own` is the URI of the document that the question was about.
fn location(Definition { path, text, range: bytes, .. }: Definition, own: Option<&str>) -> Value {
    const KEPT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');
    let uri: Option<String> = match path.filter(|path| Some(path) != own.and_then(path_of).as_ref()) {
        None => own.map(str::to_owned),
        Some(path) => {
            let path: String =
                std::path::absolute(&path).unwrap_or(path).to_string_lossy().replace(MAIN_SEPARATOR, "/");
            Some(format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), KEPT)))
        }
    };
    json!({"uri": uri, "range": range(&text, bytes)})
}

fn format(draft: &Draft) -> Option<Vec<TextEdit>> {
    let edit =
        TextEdit::new(range(draft.text(), 0..draft.text().len()), draft.plan().ok()?.formatted_with_own_line_ends());
    Some(if edit.new_text == draft.text() { Vec::new() } else { vec![edit] })
}

fn complete(draft: &Draft, at: usize, session: &mut Session) -> Vec<CompletionItem> {
    let Completions { start, candidates, .. } = draft.completer(session).complete(&draft.text()[..at]);
    let item = |Candidate { text, kind, usage, summary, .. }: Candidate| CompletionItem {
        kind: Some(match kind {
            "column" | "design" => CompletionItemKind::FIELD,
            "path" => CompletionItemKind::FILE,
            "option" => CompletionItemKind::PROPERTY,
            "keyword" | "statement" => CompletionItemKind::KEYWORD,
            _ => CompletionItemKind::FUNCTION,
        }),
        detail: Some(usage.unwrap_or(kind).to_owned()),
        documentation: summary.map(|summary| Documentation::MarkupContent(markdown(summary.to_owned()))),
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range(draft.text(), start..at), text.clone()))),
        label: text,
        ..Default::default()
    };
    candidates.into_iter().map(item).collect()
}

fn hover(draft: &Draft, at: usize) -> Option<Hover> {
    let found = draft.hover(at)?;
    let contents = HoverContents::Markup(markdown(found.markdown));
    Some(Hover { contents, range: Some(range(draft.text(), found.range)) })
}
