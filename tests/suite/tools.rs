//! The formatter, the language server and the report.

use std::io::BufReader;
use std::process::{Command, Stdio};

use lsp_server::Message;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn fmt_rewrites_a_file_and_check_does_not() {
    let folder = Folder::new();
    let messy = "\u{FEFF}\n# Top\r\nseed  1;frame units( N = 9 )   # nine\n\n\n\ndesign a{stratify unit by cuts([3, # low\n6])\nselect srs n = 6}\nuse a";
    folder.write("a.plan", messy).write("bad.plan", "selct");
    assert_eq!((folder.samplan(&["fmt", "--check", "a.plan"]).0, folder.read("a.plan").as_str()), (1, messy));
    assert_eq!([folder.samplan(&["fmt", "."]).0, folder.samplan(&["fmt", "--check", "a.plan"]).0], [1, 0]);
    let tidy = "# Top\nseed 1\nframe units(N=9)  # nine\n\ndesign a {\n    stratify unit by cuts([3, # low\n        6])\n    select srs n=6\n}\nuse a\n";
    assert_eq!([folder.read("a.plan"), folder.read("bad.plan")], [tidy, "selct"]);
    assert!(folder.samplan(&["completions", "bash"]).1.contains("--locked"));
}

#[test]
fn the_language_server_speaks_its_protocol() {
    let folder = Folder::new();
    folder.write("my plans/f.csv", "turnover,api.stu\n1,2\n");
    let mut server = Command::new(env!("CARGO_BIN_EXE_samplan"))
        .arg("lsp")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, mut output) = (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    let path = folder.path("my plans/a.plan").display().to_string().replace('\\', "/").replace(' ', "%20");
    let document = json!({"uri": format!("file:///{}", path.trim_start_matches('/')), "version": 1});
    let mut send = |method: &str, params: Value| {
        let mut message = json!({"method": method, "params": params});
        if !method.contains("did") && !["initialized", "exit"].contains(&method) {
            message["id"] = json!(1);
        }
        serde_json::from_value::<Message>(message).unwrap().write(&mut input).unwrap();
        let has_reply = !["initialized", "exit"].contains(&method);
        if has_reply {
            serde_json::to_value(Message::read(&mut output).unwrap().unwrap()).unwrap()
        } else {
            Value::Null
        }
    };
    assert_eq!(send("initialize", json!({"capabilities": {}}))["result"]["capabilities"]["hoverProvider"], true);
    send("initialized", json!({}));
    let text = "frame \"f.csv\"\r\nlet s = \"😀\"; stratify turnovr\r\nselect  moving(M=3N/n) n=1";
    let opened = json!({"textDocument": {"uri": document["uri"], "version": 1, "languageId": "samplan", "text": text}});
    let fault = &send("textDocument/didOpen", opened)["params"]["diagnostics"][0];
    assert_eq!((&fault["code"], &fault["range"]["start"]), (&json!("E108"), &json!({"line": 1, "character": 23})));
    let at = |line: u32, character: u32| json!({"textDocument": document, "position": {"line": line, "character": character}});
    let labels = |reply: Value| {
        reply["result"]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(labels(send("textDocument/completion", at(1, 26))), ["turnover"]);
    assert!(labels(send("textDocument/completion", at(1, 23))).contains(&"`api.stu`".to_owned()));
    assert_eq!(labels(send("textDocument/completion", at(2, 9))), ["moving", "maxent"]);
    assert_eq!(
        labels(send("textDocument/completion", at(2, 16))),
        ["min", "max", "missing", "missing_if", "mean", "month", "M="]
    );
    assert!(
        send("textDocument/hover", at(2, 10))["result"]["contents"]["value"].as_str().unwrap().contains("Tillé 1996")
    );
    let defined = send("textDocument/definition", at(1, 4));
    assert_eq!(defined["result"]["uri"], document["uri"]);
    assert_eq!(defined["result"]["range"]["start"], json!({"line": 1, "character": 4}));
    let edits = send(
        "textDocument/formatting",
        json!({"textDocument": document, "options": {"tabSize": 4, "insertSpaces": true}}),
    );
    assert!(
        edits["result"][0]["newText"]
            .as_str()
            .unwrap()
            .ends_with("\r\nstratify turnovr\r\nselect moving(M=3N/n) n=1\r\n")
    );
    let changed = json!({"textDocument": document, "contentChanges": [{"text": text.replace("turnovr", "turnover")}]});
    assert_eq!(send("textDocument/didChange", changed)["params"]["diagnostics"], json!([]));
    assert_eq!(send("textDocument/rename", at(0, 0))["error"]["code"], -32601);
    send("shutdown", Value::Null);
    send("exit", Value::Null);
    assert!(server.wait().unwrap().success());
}

/// The server's answers to these messages after the opening ones, and its exit status.
fn converse(messages: &[Value]) -> (Vec<Value>, Option<i32>) {
    let opening =
        [json!({"id": 0, "method": "initialize", "params": {"capabilities": {}}}), json!({"method": "initialized"})];
    let mut input = Vec::new();
    for message in opening.iter().chain(messages) {
        serde_json::from_value::<Message>(message.clone()).unwrap().write(&mut input).unwrap();
    }
    let output = Folder::new().command(&["lsp"]).write_stdin(input).output().unwrap();
    let mut rest = &output.stdout[..];
    let replies =
        std::iter::from_fn(|| Message::read(&mut rest).unwrap()).map(|reply| serde_json::to_value(reply).unwrap());
    (replies.skip(1).collect(), output.status.code())
}

#[test]
fn the_language_server_ends_as_specified() {
    let exit = json!({"method": "exit"});
    assert_eq!(converse(std::slice::from_ref(&exit)), (vec![], Some(1)));
    let late = json!({"method": "textDocument/didClose", "params": {"textDocument": {"uri": "file:///a.plan"}}});
    let (replies, status) = converse(&[
        json!({"id": 1, "method": "shutdown"}),
        late,
        json!({"id": 2, "method": "textDocument/hover"}),
        exit,
    ]);
    assert_eq!(
        (replies.len(), &replies[0]["id"], &replies[1]["error"]["code"], status),
        (2, &json!(1), &json!(-32600), Some(0))
    );
}

#[cfg(unix)]
#[test]
fn the_language_server_takes_every_form_of_a_file_s_uri() {
    let folder = Folder::new();
    folder.write("mes données [1]/f.csv", "x\n1\n");
    let raw = folder.path("mes données [1]/a.plan").display().to_string();
    let escaped = raw.replace(" données [1]", "%20donn%C3%A9es%20%5B1%5D");
    for uri in [
        format!("file:{escaped}"),
        format!("file://localhost{escaped}"),
        format!("file://{raw}"),
        format!("FILE://{escaped}"),
    ] {
        let document =
            json!({"uri": uri, "version": 1, "languageId": "samplan", "text": "frame \"f.csv\"; stratify y"});
        let (replies, _) = converse(&[json!({"method": "textDocument/didOpen", "params": {"textDocument": document}})]);
        assert_eq!(
            (&replies[0]["params"]["uri"], &replies[0]["params"]["diagnostics"][0]["code"]),
            (&json!(uri), &json!("E108"))
        );
    }
}

#[test]
fn the_report_is_whole_escaped_and_repeatable() {
    let folder = Folder::new();
    let plan = "frame units(N=300); derive x = lognormal(3, 1); derive y = x + normal(0, 5)
        derive g = if(unit < 100, \"<script>alert(1)</script>\", \"a & b\")
        design plain { select srs n=40 }; design ours { stratify g, x by cumrootf(L=2); select cube(x) n=40 }
        compare plain, ours on mean; use ours; estimate mean by g; estimate proportion of x > 0; save report \"r.html\"";
    folder.run(plan);
    let page = folder.read("r.html");
    for part in [
        "&lt;script&gt;alert(1)",
        "(Dalenius and Hodges 1959)",
        "stratum boundaries",
        "class=\"ruler axis\"",
        "W402",
        "Frame fingerprint",
        ">Weights",
        ">Balance",
        ">plain",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("<script") && !page.contains("://") && !page.contains("NaN"));
    assert_eq!(folder.samplan(&["run", "test.plan", "--seed", "1", "--threads", "1"]).0, 0);
    assert!(folder.read("r.html") == page);
    insta::assert_snapshot!(
        page.lines()
            .filter(|line| line.starts_with("<p>The") || line.starts_with("<p>In"))
            .collect::<Vec<_>>()
            .join("\n")
    );
    folder.run("frame units(N=9000); stratify unit % 3000; allocate each(2); select srs; save report \"r.html\"");
    assert!(folder.read("r.html").contains("2,980 more rows"));
}
