PRAGMA journal_mode = wal;
PRAGMA user_version = 0;
BEGIN;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO alembic_version (version_num) VALUES ('0003');
CREATE TABLE settings (
	name TEXT NOT NULL,
	value TEXT NOT NULL,
	PRIMARY KEY (name)
);
INSERT INTO settings (name, value) VALUES ('store_id', '8ed0b6e1ecd232a931014fec07200dde');
INSERT INTO settings (name, value) VALUES ('tokens_revision', '55328002859e4d3a');
CREATE TABLE projects (
	id INTEGER NOT NULL,
	slug TEXT NOT NULL,
	name TEXT NOT NULL,
	workflow TEXT,
	last_issue_id BIGINT NOT NULL,
	first_nonce TEXT NOT NULL,
	seq BIGINT NOT NULL,
	nonce TEXT NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO projects (id, slug, name, workflow, last_issue_id, first_nonce, seq, nonce) VALUES (1, 'app', 'The app', '{"open":["in_progress","wont_fix"],"in_progress":["open","done"]}', 9, '21a2c1cea6475142', 18, 'c6794a49406efc25');
CREATE UNIQUE INDEX projects_by_slug ON projects (slug);
CREATE TABLE issues (
	project_id BIGINT NOT NULL,
	id BIGINT NOT NULL,
	deleted BOOLEAN NOT NULL,
	version BIGINT NOT NULL,
	status TEXT NOT NULL,
	assignee TEXT,
	updated TEXT NOT NULL,
	changed_by TEXT NOT NULL,
	document BLOB NOT NULL,
	PRIMARY KEY (project_id, id)
);
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 1, 0, 2, 'in_progress', NULL, '2026-12-20T07:10:37000000000', 'sam', CAST('{"frontmatter":{"id":1,"title":"connection drops","status":"in_progress","assignee":null,"labels":["bug","p1"],"parent":null,"blocked_by":[],"estimate":2.5,"review":{"by":["kim"],"passed":false},"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":2},"body":"Naïve 数据库.\n"}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 2, 0, 2, 'open', 'lee', '2026-12-20T07:10:40000000000', 'tester', CAST('{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"lee","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:40Z","version":2},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 3, 1, 1, 'open', NULL, '2026-12-20T07:10:37000000000', 'sam', CAST('{"frontmatter":{"id":3,"title":"filed by mistake","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 4, 0, 2, 'open', NULL, '2026-12-20T07:10:44000000000', 'sam', CAST('{"frontmatter":{"id":4,"title":"their title","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2020-02-03T04:05:06Z","updated_at":"2026-12-20T07:10:44Z","version":2},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 5, 0, 1, 'open', NULL, '2026-12-20T07:10:37000000000', 'sam', CAST('{"frontmatter":{"id":5,"title":"sent with a key","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 6, 0, 1, 'open', NULL, '2026-12-20T07:10:38000000000', 'tester', CAST('{"frontmatter":{"id":6,"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:38Z","updated_at":"2026-12-20T07:10:38Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 7, 0, 1, 'open', NULL, '2026-12-20T07:10:40000000000', 'tester', CAST('{"frontmatter":{"id":7,"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:40Z","updated_at":"2026-12-20T07:10:40Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 8, 0, 1, 'open', NULL, '2026-12-20T07:10:40000000000', 'tester', CAST('{"frontmatter":{"id":8,"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:40Z","updated_at":"2026-12-20T07:10:40Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 9, 0, 1, 'open', NULL, '2026-12-20T07:10:44000000000', 'root', CAST('{"frontmatter":{"id":9,"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:44Z","updated_at":"2026-12-20T07:10:44Z","version":1},"body":""}' AS BLOB));
CREATE INDEX issues_by_status ON issues (project_id, status, deleted, id);
CREATE TABLE comments (
	project_id BIGINT NOT NULL,
	issue_id BIGINT NOT NULL,
	id BIGINT NOT NULL,
	deleted BOOLEAN NOT NULL,
	version BIGINT NOT NULL,
	changed_by TEXT NOT NULL,
	document BLOB NOT NULL,
	PRIMARY KEY (project_id, issue_id, id)
);
INSERT INTO comments (project_id, issue_id, id, deleted, version, changed_by, document) VALUES (1, 1, 1, 0, 2, 'sam', CAST('{"issue_id":1,"id":1,"version":2,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Seen on staging."}' AS BLOB));
INSERT INTO comments (project_id, issue_id, id, deleted, version, changed_by, document) VALUES (1, 1, 2, 1, 1, 'sam', CAST('{"issue_id":1,"id":2,"version":1,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Withdrawn."}' AS BLOB));
INSERT INTO comments (project_id, issue_id, id, deleted, version, changed_by, document) VALUES (1, 3, 1, 0, 1, 'sam', CAST('{"issue_id":3,"id":1,"version":1,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Comes back with its issue."}' AS BLOB));
CREATE TABLE labels (
	project_id BIGINT NOT NULL,
	label TEXT NOT NULL,
	issue_id BIGINT NOT NULL,
	PRIMARY KEY (project_id, label, issue_id)
);
INSERT INTO labels (project_id, label, issue_id) VALUES (1, 'p1', 1);
INSERT INTO labels (project_id, label, issue_id) VALUES (1, 'bug', 1);
CREATE TABLE links (
	project_id BIGINT NOT NULL,
	source BIGINT NOT NULL,
	field TEXT NOT NULL,
	target BIGINT NOT NULL,
	PRIMARY KEY (project_id, source, field, target)
);
INSERT INTO links (project_id, source, field, target) VALUES (1, 2, 'parent', 1);
INSERT INTO links (project_id, source, field, target) VALUES (1, 2, 'blocked_by', 1);
CREATE INDEX links_by_target ON links (project_id, target, field, source);
CREATE TABLE texts (
	id INTEGER NOT NULL,
	project_id BIGINT NOT NULL,
	issue_id BIGINT NOT NULL,
	comment_id BIGINT NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (1, 1, 1, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (2, 1, 2, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (7, 1, 1, 1);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (8, 1, 5, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (9, 1, 6, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (10, 1, 7, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (11, 1, 8, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (12, 1, 4, 0);
INSERT INTO texts (id, project_id, issue_id, comment_id) VALUES (13, 1, 9, 0);
CREATE UNIQUE INDEX texts_by_issue ON texts (project_id, issue_id, comment_id);
CREATE TABLE changes (
	project_id BIGINT NOT NULL,
	seq BIGINT NOT NULL,
	nonce TEXT NOT NULL,
	issue_id BIGINT NOT NULL,
	comment_id BIGINT,
	document BLOB NOT NULL,
	PRIMARY KEY (project_id, seq)
);
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 1, '85e11bd34336af00', 1, NULL, CAST('{"seq":1,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","issue":{"frontmatter":{"id":1,"title":"connection drops","status":"open","assignee":null,"labels":["bug","p1"],"parent":null,"blocked_by":[],"estimate":2.5,"review":{"by":["kim"],"passed":false},"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":"Naïve 数据库.\n"}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 2, '10f0d13000ca30ac', 2, NULL, CAST('{"seq":2,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","issue":{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"kim","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 3, '2e21a2abd4bc80ef', 3, NULL, CAST('{"seq":3,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","issue":{"frontmatter":{"id":3,"title":"filed by mistake","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 4, 'cd08f3e50728351b', 4, NULL, CAST('{"seq":4,"kind":"imported","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","issue":{"frontmatter":{"id":4,"title":"imported","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2020-02-03T04:05:06Z","updated_at":"2020-02-03T04:05:06Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 5, 'ff7a925267a17cc2', 1, 1, CAST('{"seq":5,"kind":"comment_created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","comment":{"issue_id":1,"id":1,"version":1,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Seen in production."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 6, '9bdf4a9f9aee5fc8', 1, 2, CAST('{"seq":6,"kind":"comment_created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","comment":{"issue_id":1,"id":2,"version":1,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Withdrawn."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 7, 'd2e14ed0765a1707', 1, 1, CAST('{"seq":7,"kind":"comment_updated","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","comment":{"issue_id":1,"id":1,"version":2,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Seen on staging."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 8, '709d4f2d05e7292c', 1, 2, CAST('{"seq":8,"kind":"comment_deleted","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","deleted":{"issue_id":1,"comment_id":2,"version":1}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 9, '84cb6dfa09db7510', 3, 1, CAST('{"seq":9,"kind":"comment_created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","comment":{"issue_id":3,"id":1,"version":1,"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","author":"sam","body":"Comes back with its issue."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 10, '4e2e687cd80d812b', 3, NULL, CAST('{"seq":10,"kind":"deleted","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","deleted":{"issue_id":3,"comment_id":null,"version":1}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 11, 'c338d52f62cdf854', 1, NULL, CAST('{"seq":11,"kind":"updated","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","fields":["status"],"issue":{"frontmatter":{"id":1,"title":"connection drops","status":"in_progress","assignee":null,"labels":["bug","p1"],"parent":null,"blocked_by":[],"estimate":2.5,"review":{"by":["kim"],"passed":false},"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":2},"body":"Naïve 数据库.\n"}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 12, '3d619c2555c7cee4', 5, NULL, CAST('{"seq":12,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T07:10:37Z","issue":{"frontmatter":{"id":5,"title":"sent with a key","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 13, '44841b5ca4240ebe', 6, NULL, CAST('{"seq":13,"kind":"created","agent":"sam","author":"tester","at":"2026-12-20T07:10:38Z","message":"add a file that a fetch renames","issue":{"frontmatter":{"id":6,"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:38Z","updated_at":"2026-12-20T07:10:38Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 14, '11a36b0bfb30fa42', 7, NULL, CAST('{"seq":14,"kind":"created","agent":"sam","author":"tester","at":"2026-12-20T07:10:40Z","message":"add a file that keeps its name","issue":{"frontmatter":{"id":7,"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:40Z","updated_at":"2026-12-20T07:10:40Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 15, '5610df8f0d3b8a23', 2, NULL, CAST('{"seq":15,"kind":"updated","agent":"sam","author":"tester","at":"2026-12-20T07:10:40Z","message":"add a file and lose the answer","fields":["assignee"],"issue":{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"lee","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:40Z","version":2},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 16, '5610df8f0d3b8a23', 8, NULL, CAST('{"seq":16,"kind":"created","agent":"sam","author":"tester","at":"2026-12-20T07:10:40Z","message":"add a file and lose the answer","issue":{"frontmatter":{"id":8,"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:40Z","updated_at":"2026-12-20T07:10:40Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 17, 'f689ffc70cee856a', 4, NULL, CAST('{"seq":17,"kind":"updated","agent":"sam","author":"sam","at":"2026-12-20T07:10:44Z","fields":["title"],"issue":{"frontmatter":{"id":4,"title":"their title","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2020-02-03T04:05:06Z","updated_at":"2026-12-20T07:10:44Z","version":2},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 18, 'c6794a49406efc25', 9, NULL, CAST('{"seq":18,"kind":"created","agent":"sam","author":"root","at":"2026-12-20T07:10:44Z","issue":{"frontmatter":{"id":9,"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:44Z","updated_at":"2026-12-20T07:10:44Z","version":1},"body":""}}' AS BLOB));
CREATE INDEX changes_by_issue ON changes (project_id, issue_id, comment_id, seq);
CREATE TABLE outcomes (
	slug TEXT NOT NULL,
	"key" TEXT NOT NULL,
	at TEXT NOT NULL,
	fingerprint TEXT,
	status INTEGER NOT NULL,
	headers TEXT NOT NULL,
	body BLOB NOT NULL,
	PRIMARY KEY (slug, "key")
);
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'once', '@TODAY@T07:10:37Z', 'f1b805bb36fba67492a56d2702ff904e2b7756c13aa71c0923877033561543cb', 201, '{"ETag":"\"1\"","Location":"/projects/app/issues/5"}', CAST('{"frontmatter":{"id":5,"title":"sent with a key","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:37Z","version":1},"body":""}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'too-late', '@TODAY@T07:10:37Z', NULL, 409, '{}', CAST('{"error":"cancelled","message":"this request was cancelled before it arrived, and nothing was applied","details":{"next_step":"send it with a new key"}}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', '1caa7d08c176d2c6ee1390dca4848263', '@TODAY@T07:10:38Z', 'a2e94740413e5e38fe9ef641be23c91af0591663c0b8a440786d90a818580a76', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":6,"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:38Z","updated_at":"2026-12-20T07:10:38Z","version":1},"body":""}}],"cursor":"13-44841b5ca4240ebe"}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', '8880288121ddd1fe86a64089a2d511aa', '@TODAY@T07:10:40Z', 'e240c9518da8f6a09bdf9779f25244a11c2204890e68fd55e0e523b39446c534', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":7,"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:40Z","updated_at":"2026-12-20T07:10:40Z","version":1},"body":""}}],"cursor":"14-11a36b0bfb30fa42"}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'd1bafc2e06dad862aa397ebe8b5dfe45', '@TODAY@T07:10:40Z', 'a4d2fb331717ca8ae2b3b507fd62f5fc4cdcf7f2e5791b4686db4b64cceaad63', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"lee","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T07:10:37Z","updated_at":"2026-12-20T07:10:40Z","version":2},"body":""}},{"issue":{"frontmatter":{"id":8,"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:40Z","updated_at":"2026-12-20T07:10:40Z","version":1},"body":""}}],"cursor":"16-5610df8f0d3b8a23"}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', '9a86bb0e83474389a47853c81049366a', '@TODAY@T07:10:44Z', '357a6645229079cb2bfa64b12fd23e0de44fef0809d9ffc8f58627624e9a1349', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":9,"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T07:10:44Z","updated_at":"2026-12-20T07:10:44Z","version":1},"body":""}}],"cursor":"18-c6794a49406efc25"}' AS BLOB));
CREATE INDEX outcomes_by_age ON outcomes (at);
CREATE TABLE audit_events (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	ts TEXT NOT NULL,
	agent_id TEXT,
	method TEXT NOT NULL,
	path TEXT NOT NULL,
	status INTEGER,
	request_body TEXT,
	response_summary TEXT
);
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (1, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects', 201, '{"slug":"app","name":"The app"}', '201:c943946dc457a8fa');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (2, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title":"connection drops","labels":["bug","p1"],"body":"Naïve 数据库.\n","estimate":2.5,"review":{"by":["kim"],"passed":false}}', '201:fcb1af6bda1c11ec');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (3, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title":"add a pool","parent":1,"blocked_by":[1],"assignee":"kim"}', '201:61306dafd3c2790b');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (4, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title":"filed by mistake"}', '201:6bd3d33b4a7b6cb4');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (5, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/import', 200, '{"issues":[{"frontmatter":{"id":4,"title":"imported","created_at":"2020-02-03T04:05:06Z"},"body":""}]}', '200:6b4ed0252af4b90c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (6, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues/1/comments', 201, '{"body":"Seen in production."}', '201:adbb2a897723c52d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (7, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues/1/comments', 201, '{"body":"Withdrawn."}', '201:da6812a870868a02');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (8, '2026-12-20T07:10:37Z', 'sam', 'PATCH', '/projects/app/issues/1/comments/1', 200, '{"body":"Seen on staging."}', '200:8a09aacf52e6f0a5');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (9, '2026-12-20T07:10:37Z', 'sam', 'DELETE', '/projects/app/issues/1/comments/2', 204, '', '204:e3b0c44298fc1c14');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (10, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues/3/comments', 201, '{"body":"Comes back with its issue."}', '201:712ce0c3315800ca');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (11, '2026-12-20T07:10:37Z', 'sam', 'DELETE', '/projects/app/issues/3', 204, '', '204:e3b0c44298fc1c14');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (12, '2026-12-20T07:10:37Z', 'sam', 'PATCH', '/projects/app', 200, '{"workflow":{"open":["in_progress","wont_fix"],"in_progress":["open","done"]}}', '200:80825d4c2a4d7d94');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (13, '2026-12-20T07:10:37Z', 'sam', 'PATCH', '/projects/app/issues/1', 200, '{"status":"in_progress"}', '200:d8cd72ba7d119d60');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (14, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title": "sent with a key"}', '201:2193b3cead33359d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (15, '2026-12-20T07:10:37Z', 'sam', 'POST', '/projects/app/operations/too-late/cancel', 200, '', '200:fa838b00153dd303');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (16, '2026-12-20T07:10:38Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (17, '2026-12-20T07:10:38Z', 'sam', 'GET', '/projects/app', 200, '', '200:8b5e4c02af208d75');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (18, '2026-12-20T07:10:38Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (19, '2026-12-20T07:10:38Z', 'sam', 'GET', '/projects/app/snapshot', 200, '', '200:8627b3cf3641df50');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (20, '2026-12-20T07:10:38Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (21, '2026-12-20T07:10:38Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"add a file that a fetch renames","seen":["12-3d619c2555c7cee4"]}', '200:73fc58692076e578');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (22, '2026-12-20T07:10:39Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (23, '2026-12-20T07:10:39Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:639d080361cfbf21');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (24, '2026-12-20T07:10:40Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (25, '2026-12-20T07:10:40Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"add a file that keeps its name","seen":["13-44841b5ca4240ebe","13-4', '200:14901b1fb8f09541');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (26, '2026-12-20T07:10:40Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (27, '2026-12-20T07:10:40Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:e8fda8bc47ef7c7c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (28, '2026-12-20T07:10:40Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:e8fda8bc47ef7c7c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (29, '2026-12-20T07:10:41Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:e8fda8bc47ef7c7c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (30, '2026-12-20T07:10:42Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:e8fda8bc47ef7c7c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (31, '2026-12-20T07:10:44Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (32, '2026-12-20T07:10:44Z', 'sam', 'GET', '/projects/app/snapshot', 200, '', '200:ec2a0224369e2e71');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (33, '2026-12-20T07:10:44Z', 'sam', 'PATCH', '/projects/app/issues/4', 200, '{"title":"their title"}', '200:5421b909ba135373');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (34, '2026-12-20T07:10:44Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:f4b865b800751f3b');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (35, '2026-12-20T07:10:44Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"root","message":null,"seen":["17-f689ffc70cee856a"]}', '200:65885df2143e884e');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (36, '2026-12-20T07:10:44Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:cd53f7313e35c3dd');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (37, '2026-12-20T07:10:44Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"root","message":null,"seen":["17-f689ffc70cee856a"]}', '200:65885df2143e884e');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (38, '2026-12-20T07:10:45Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"root","message":null,"seen":["17-f689ffc70cee856a"]}', '200:65885df2143e884e');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (39, '2026-12-20T07:10:45Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"root","message":null,"seen":["17-f689ffc70cee856a"]}', '200:65885df2143e884e');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (40, '2026-12-20T07:10:46Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:ca885026648c4394');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (41, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:ca885026648c4394');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (42, '2026-12-20T07:10:47Z', 'sam', 'GET', '/system', 200, '', '200:cb1c2f7a769435b8');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (43, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app', 200, '', '200:e8eaa05a92ca1eda');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (44, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:c349a1439e1ac0f4');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (45, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:fd9fd143710ed32e');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (46, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:4fa27404172c9791');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (47, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:4f53cda18c2baa0c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (48, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:5a74cbccc9e151fe');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (49, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:cdbe2dad5905dd98');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (50, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:4fa27404172c9791');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (51, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues/1/comments', 200, '', '200:b7ca2ac30c743a5b');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (52, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues/1/history', 200, '', '200:820dc9208fc3b019');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (53, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/issues/1/transitions', 200, '', '200:7a3d55777e3152f6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (54, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/search', 200, '', '200:080a9ed428559ef6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (55, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/search', 200, '', '200:080a9ed428559ef6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (56, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/search', 200, '', '200:080a9ed428559ef6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (57, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:8abb00ec941f9467');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (58, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/snapshot', 200, '', '200:615f1ba69a73317f');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (59, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/operations/once', 200, '', '200:d7da982e97f32c17');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (60, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/operations/too-late', 200, '', '200:fa838b00153dd303');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (61, '2026-12-20T07:10:47Z', 'sam', 'GET', '/audit', 200, '', '200:61be280a73bb925f');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (62, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:ca885026648c4394');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (63, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:ca885026648c4394');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (64, '2026-12-20T07:10:47Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:ca885026648c4394');
CREATE INDEX audit_events_by_agent ON audit_events (agent_id, id);
CREATE TRIGGER audit_no_update BEFORE UPDATE ON audit_events BEGIN SELECT RAISE(ABORT, 'audit_events is append-only'); END;
CREATE TRIGGER audit_no_delete BEFORE DELETE ON audit_events BEGIN SELECT RAISE(ABORT, 'audit_events is append-only'); END;
CREATE TRIGGER audit_no_replace BEFORE INSERT ON audit_events WHEN EXISTS (SELECT 1 FROM audit_events WHERE id = NEW.id) BEGIN SELECT RAISE(ABORT, 'audit_events is append-only'); END;
CREATE VIRTUAL TABLE search USING fts5(title, body, tokenize = 'porter unicode61');
INSERT INTO search (rowid, title, body) VALUES (1, 'connection drops', 'naive  数 据 库 .' || char(10) || '');
INSERT INTO search (rowid, title, body) VALUES (2, 'add a pool', '');
INSERT INTO search (rowid, title, body) VALUES (7, '', 'Seen on staging.');
INSERT INTO search (rowid, title, body) VALUES (8, 'sent with a key', '');
INSERT INTO search (rowid, title, body) VALUES (9, 'pushed and renamed', '');
INSERT INTO search (rowid, title, body) VALUES (10, 'pushed and not renamed', '');
INSERT INTO search (rowid, title, body) VALUES (11, 'pushed with no answer', '');
INSERT INTO search (rowid, title, body) VALUES (12, 'their title', '');
INSERT INTO search (rowid, title, body) VALUES (13, 'saved with no answer', '');
REPLACE INTO search_config (k, v) VALUES ('rank', 'bm25(10.0, 1.0)');
REPLACE INTO search_config (k, v) VALUES ('version', 4);
ANALYZE sqlite_master;
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('issues', 'sqlite_autoindex_issues_1', '1000000000 10000000 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('issues', 'issues_by_status', '1000000000 10000000 2000000 1000000 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('comments', 'sqlite_autoindex_comments_1', '1000000000 10000000 4 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('labels', 'sqlite_autoindex_labels_1', '1000000000 10000000 1000 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('links', 'sqlite_autoindex_links_1', '1000000000 10000000 2 2 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('links', 'links_by_target', '1000000000 10000000 4 4 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('texts', 'texts_by_issue', '1000000000 10000000 4 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('changes', 'sqlite_autoindex_changes_1', '1000000000 10000000 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('changes', 'changes_by_issue', '1000000000 10000000 8 4 1');
INSERT INTO sqlite_stat1 (tbl, idx, stat) VALUES ('issues', 'issues_by_assignee', '1000000000 10000000 100000 100000 1 1');
CREATE TABLE tokens (
	digest TEXT NOT NULL,
	name TEXT NOT NULL,
	can TEXT NOT NULL,
	project TEXT,
	created_at TEXT NOT NULL,
	expires_at TEXT,
	revoked_at TEXT,
	PRIMARY KEY (digest)
);
INSERT INTO tokens (digest, name, can, project, created_at, expires_at, revoked_at) VALUES ('500780b9ee1843e73e62df0dce35432408da961bcefd96c4ca68d9bfabd631c8', 'sam', 'admin', NULL, '2026-12-20T07:10:33Z', NULL, NULL);
INSERT INTO tokens (digest, name, can, project, created_at, expires_at, revoked_at) VALUES ('142534e455e01732a41dba4bc261c191635d38a6f4d9f136a3b7bc16f91f4370', 'reader', 'read', 'app', '2026-12-20T07:10:34Z', '2126-11-26T07:10:34Z', NULL);
INSERT INTO tokens (digest, name, can, project, created_at, expires_at, revoked_at) VALUES ('794e517e19116aa2f9691ac7ac8a9dcb14120b06cc0c6eb59a84f11ae2cdf690', 'former', 'read', NULL, '2026-12-20T07:10:35Z', NULL, '2026-12-20T07:10:35Z');
CREATE INDEX issues_by_assignee ON issues (project_id, assignee, deleted, id, status);
COMMIT;
