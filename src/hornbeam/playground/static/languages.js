// Highlighting. One tokeniser serves all the Datalog dialects, and another serves Bril.

import { StreamLanguage, syntaxHighlighting } from "nicegui-codemirror";

const words = (list) => new RegExp(`^(?:${list.replaceAll(" ", "|")})(?![\\w?])`);

const DIRECTIVES =
  "decl type input output printsize functor limitsize comp init override pragma plan lattice " +
  "include once domain contexts bddvarorder fixpoint rule number_type symbol_type";
const KEYWORDS =
  "NOT forall count sum mean min max range match contains cat as nil true false eqrel inline " +
  "magic overridable choice-domain greatest least band bor bxor bnot bshl bshr land lor lnot";

// The first pattern that matches wins.
const DATALOG = [
  [/^\/\/.*/, "comment"],
  [/^"(?:[^"\\]|\\.)*"?/, "string"],
  [new RegExp(`^\\.(?:${DIRECTIVES.replaceAll(" ", "|")})(?![\\w(.])`), "keyword"],
  [/^#\s*(?:include|define|undef|ifn?def|if|elif|else|endif|pragma)\b/, "keyword"],
  [/^#.*/, "comment"],
  [words("number symbol unsigned float"), "typeName"],
  [words(KEYWORDS), "keyword"],
  [/^\d\w*(?:\.\d+)*/, "number"],
  [/^[\w?]+(?:\.[\w?]+)*(?=\s*\()/, "name"],
  [/^\$\w+/, "typeName"],
  [/^[\w?]+/, null],
  [/^(?::-|->|!(?!=))/, "operator"],
];
const BRIL = [
  [/^#.*/, "comment"],
  [/^@[\w.%]+/, "name"],
  [/^\.[\w.%]+/, "string"],
  [/^'(?:[^'\\]|\\.)'/, "string"],
  [words("int bool float char ptr"), "typeName"],
  [words("const br jmp ret call print id"), "keyword"],
  [words("true false"), "number"],
  [/^-?\d[\w.]*/, "number"],
  [/^[\w%][\w.%]*/, null],
];

function token(stream, patterns) {
  for (const [pattern, style] of patterns) if (stream.match(pattern)) return style;
  stream.next();
  return null;
}

const datalog = StreamLanguage.define({
  languageData: { commentTokens: { line: "//" } },
  startState: () => ({ inComment: false }),
  token(stream, state) {
    if (state.inComment || stream.match("/*")) {
      state.inComment = !stream.match(/^.*?\*\//);
      if (state.inComment) stream.skipToEnd();
      return "comment";
    }
    // `%` is also the remainder, so it starts a comment only where no operand precedes it.
    const mayComment =
      stream.peek() === "%" && /(?:^|[.?])\s*$/.test(stream.string.slice(0, stream.pos));
    return mayComment && stream.match(/^.*/) ? "comment" : token(stream, DATALOG);
  },
});

const bril = StreamLanguage.define({
  languageData: { commentTokens: { line: "#" } },
  token: (stream) => token(stream, BRIL),
});

const classes = syntaxHighlighting({ style: (tags) => `token-${tags[0]}` });

export const languageOf = (editor) => [editor === "bril" ? bril : datalog, classes];
