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
INSERT INTO settings (name, value) VALUES ('store_id', '32f8f5e55d98f2a4667007942f488e26');
INSERT INTO settings (name, value) VALUES ('tokens_revision', '5e05a7b92d4d129f');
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
INSERT INTO projects (id, slug, name, workflow, last_issue_id, first_nonce, seq, nonce) VALUES (1, 'app', 'The app', '{"open":["in_progress","wont_fix"],"in_progress":["open","done"]}', 9, '03baa36010c13503', 18, 'e1d0b6a2a6dbb47b');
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
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 1, 0, 2, 'in_progress', NULL, '2026-12-20T02:16:39000000000', 'sam', CAST('{"frontmatter":{"id":1,"title":"connection drops","status":"in_progress","assignee":null,"labels":["bug","p1"],"parent":null,"blocked_by":[],"estimate":2.5,"review":{"by":["kim"],"passed":false},"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":2},"body":"Naïve 数据库.\n"}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 2, 0, 2, 'open', 'lee', '2026-12-20T02:16:41000000000', 'tester', CAST('{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"lee","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:41Z","version":2},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 3, 1, 1, 'open', NULL, '2026-12-20T02:16:39000000000', 'sam', CAST('{"frontmatter":{"id":3,"title":"filed by mistake","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 4, 0, 2, 'open', NULL, '2026-12-20T02:16:45000000000', 'sam', CAST('{"frontmatter":{"id":4,"title":"their title","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2020-02-03T04:05:06Z","updated_at":"2026-12-20T02:16:45Z","version":2},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 5, 0, 1, 'open', NULL, '2026-12-20T02:16:39000000000', 'sam', CAST('{"frontmatter":{"id":5,"title":"sent with a key","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 6, 0, 1, 'open', NULL, '2026-12-20T02:16:40000000000', 'tester', CAST('{"frontmatter":{"id":6,"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:40Z","updated_at":"2026-12-20T02:16:40Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 7, 0, 1, 'open', NULL, '2026-12-20T02:16:41000000000', 'tester', CAST('{"frontmatter":{"id":7,"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:41Z","updated_at":"2026-12-20T02:16:41Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 8, 0, 1, 'open', NULL, '2026-12-20T02:16:41000000000', 'tester', CAST('{"frontmatter":{"id":8,"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:41Z","updated_at":"2026-12-20T02:16:41Z","version":1},"body":""}' AS BLOB));
INSERT INTO issues (project_id, id, deleted, version, status, assignee, updated, changed_by, document) VALUES (1, 9, 0, 1, 'open', NULL, '2026-12-20T02:16:45000000000', 'sam', CAST('{"frontmatter":{"id":9,"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:45Z","updated_at":"2026-12-20T02:16:45Z","version":1},"body":""}' AS BLOB));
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
INSERT INTO comments (project_id, issue_id, id, deleted, version, changed_by, document) VALUES (1, 1, 1, 0, 2, 'sam', CAST('{"issue_id":1,"id":1,"version":2,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Seen on staging."}' AS BLOB));
INSERT INTO comments (project_id, issue_id, id, deleted, version, changed_by, document) VALUES (1, 1, 2, 1, 1, 'sam', CAST('{"issue_id":1,"id":2,"version":1,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Withdrawn."}' AS BLOB));
INSERT INTO comments (project_id, issue_id, id, deleted, version, changed_by, document) VALUES (1, 3, 1, 0, 1, 'sam', CAST('{"issue_id":3,"id":1,"version":1,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Comes back with its issue."}' AS BLOB));
CREATE TABLE labels (
	project_id BIGINT NOT NULL,
	label TEXT NOT NULL,
	issue_id BIGINT NOT NULL,
	PRIMARY KEY (project_id, label, issue_id)
);
INSERT INTO labels (project_id, label, issue_id) VALUES (1, 'bug', 1);
INSERT INTO labels (project_id, label, issue_id) VALUES (1, 'p1', 1);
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
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 1, '6bd77813dd2e5381', 1, NULL, CAST('{"seq":1,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","issue":{"frontmatter":{"id":1,"title":"connection drops","status":"open","assignee":null,"labels":["bug","p1"],"parent":null,"blocked_by":[],"estimate":2.5,"review":{"by":["kim"],"passed":false},"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":"Naïve 数据库.\n"}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 2, '1f93c0f305a47a6f', 2, NULL, CAST('{"seq":2,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","issue":{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"kim","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 3, 'a4436f7e9548d704', 3, NULL, CAST('{"seq":3,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","issue":{"frontmatter":{"id":3,"title":"filed by mistake","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 4, '848f771d3da40856', 4, NULL, CAST('{"seq":4,"kind":"imported","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","issue":{"frontmatter":{"id":4,"title":"imported","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2020-02-03T04:05:06Z","updated_at":"2020-02-03T04:05:06Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 5, '08029134b15aea5b', 1, 1, CAST('{"seq":5,"kind":"comment_created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","comment":{"issue_id":1,"id":1,"version":1,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Seen in production."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 6, 'fe156bb52297f34d', 1, 2, CAST('{"seq":6,"kind":"comment_created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","comment":{"issue_id":1,"id":2,"version":1,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Withdrawn."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 7, 'db85abaf375e2a93', 1, 1, CAST('{"seq":7,"kind":"comment_updated","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","comment":{"issue_id":1,"id":1,"version":2,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Seen on staging."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 8, 'be58a2eb09ce068a', 1, 2, CAST('{"seq":8,"kind":"comment_deleted","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","deleted":{"issue_id":1,"comment_id":2,"version":1}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 9, 'a61b77d4fbc4e4df', 3, 1, CAST('{"seq":9,"kind":"comment_created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","comment":{"issue_id":3,"id":1,"version":1,"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","author":"sam","body":"Comes back with its issue."}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 10, 'd31846d61b572e1e', 3, NULL, CAST('{"seq":10,"kind":"deleted","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","deleted":{"issue_id":3,"comment_id":null,"version":1}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 11, '1a2866486834f6f2', 1, NULL, CAST('{"seq":11,"kind":"updated","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","fields":["status"],"issue":{"frontmatter":{"id":1,"title":"connection drops","status":"in_progress","assignee":null,"labels":["bug","p1"],"parent":null,"blocked_by":[],"estimate":2.5,"review":{"by":["kim"],"passed":false},"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":2},"body":"Naïve 数据库.\n"}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 12, '46c3f93e0413dee3', 5, NULL, CAST('{"seq":12,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T02:16:39Z","issue":{"frontmatter":{"id":5,"title":"sent with a key","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 13, 'ebec3ba2349e6db6', 6, NULL, CAST('{"seq":13,"kind":"created","agent":"sam","author":"tester","at":"2026-12-20T02:16:40Z","message":"add a file that a fetch renames","issue":{"frontmatter":{"id":6,"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:40Z","updated_at":"2026-12-20T02:16:40Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 14, '3878d90f244f72e3', 7, NULL, CAST('{"seq":14,"kind":"created","agent":"sam","author":"tester","at":"2026-12-20T02:16:41Z","message":"add a file that keeps its name","issue":{"frontmatter":{"id":7,"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:41Z","updated_at":"2026-12-20T02:16:41Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 15, 'ee5fab042989a656', 2, NULL, CAST('{"seq":15,"kind":"updated","agent":"sam","author":"tester","at":"2026-12-20T02:16:41Z","message":"add a file and lose the answer","fields":["assignee"],"issue":{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"lee","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:41Z","version":2},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 16, 'ee5fab042989a656', 8, NULL, CAST('{"seq":16,"kind":"created","agent":"sam","author":"tester","at":"2026-12-20T02:16:41Z","message":"add a file and lose the answer","issue":{"frontmatter":{"id":8,"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:41Z","updated_at":"2026-12-20T02:16:41Z","version":1},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 17, 'c3b8380c35244ff1', 4, NULL, CAST('{"seq":17,"kind":"updated","agent":"sam","author":"sam","at":"2026-12-20T02:16:45Z","fields":["title"],"issue":{"frontmatter":{"id":4,"title":"their title","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2020-02-03T04:05:06Z","updated_at":"2026-12-20T02:16:45Z","version":2},"body":""}}' AS BLOB));
INSERT INTO changes (project_id, seq, nonce, issue_id, comment_id, document) VALUES (1, 18, 'e1d0b6a2a6dbb47b', 9, NULL, CAST('{"seq":18,"kind":"created","agent":"sam","author":"sam","at":"2026-12-20T02:16:45Z","issue":{"frontmatter":{"id":9,"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:45Z","updated_at":"2026-12-20T02:16:45Z","version":1},"body":""}}' AS BLOB));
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
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'once', '@TODAY@T02:16:39Z', 'f1b805bb36fba67492a56d2702ff904e2b7756c13aa71c0923877033561543cb', 201, '{"ETag":"\"1\"","Location":"/projects/app/issues/5"}', CAST('{"frontmatter":{"id":5,"title":"sent with a key","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:39Z","version":1},"body":""}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'too-late', '@TODAY@T02:16:39Z', NULL, 409, '{}', CAST('{"error":"cancelled","message":"this request was cancelled before it arrived, and nothing was applied","details":{"next_step":"send it with a new key"}}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', '3a37be7615ea610967880876904341e0', '@TODAY@T02:16:40Z', '88efb1f6d185dfbbb24f7859c48c5f4264dc1d274685cff8eacd33e624036457', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":6,"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:40Z","updated_at":"2026-12-20T02:16:40Z","version":1},"body":""}}],"cursor":"13-ebec3ba2349e6db6"}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'fb7f18f14e25670d6546ddfd9811f574', '@TODAY@T02:16:41Z', '0643f698a08618b43325d464a5e4f5f97d51e4f4cc59aebc68cb770ddbde7664', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":7,"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:41Z","updated_at":"2026-12-20T02:16:41Z","version":1},"body":""}}],"cursor":"14-3878d90f244f72e3"}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'a5b040a87d852d78fecafa2f9e6e5cd4', '@TODAY@T02:16:41Z', 'a646bc65490950a4968edf62e35d4c88ac8e525839586a69e821cd33d521c6f6', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":2,"title":"add a pool","status":"open","assignee":"lee","labels":[],"parent":1,"blocked_by":[1],"created_at":"2026-12-20T02:16:39Z","updated_at":"2026-12-20T02:16:41Z","version":2},"body":""}},{"issue":{"frontmatter":{"id":8,"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:41Z","updated_at":"2026-12-20T02:16:41Z","version":1},"body":""}}],"cursor":"16-ee5fab042989a656"}' AS BLOB));
INSERT INTO outcomes (slug, key, at, fingerprint, status, headers, body) VALUES ('app', 'db7334291d0e4653b6fdec70057e3582', '@TODAY@T02:16:45Z', 'cd2a8d6ba9bdb871f21965e298a1cd69d45301da1d39772b3aec70cd236bfc78', 200, '{}', CAST('{"results":[{"issue":{"frontmatter":{"id":9,"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"created_at":"2026-12-20T02:16:45Z","updated_at":"2026-12-20T02:16:45Z","version":1},"body":""}}],"cursor":"18-e1d0b6a2a6dbb47b"}' AS BLOB));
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
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (1, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects', 201, '{"slug":"app","name":"The app"}', '201:c943946dc457a8fa');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (2, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title":"connection drops","labels":["bug","p1"],"body":"Naïve 数据库.\n","estimate":2.5,"review":{"by":["kim"],"passed":false}}', '201:f8f4a034adf96412');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (3, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title":"add a pool","parent":1,"blocked_by":[1],"assignee":"kim"}', '201:10940e354eb5470d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (4, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title":"filed by mistake"}', '201:043c0bf16bf9b485');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (5, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/import', 200, '{"issues":[{"frontmatter":{"id":4,"title":"imported","created_at":"2020-02-03T04:05:06Z"},"body":""}]}', '200:6b4ed0252af4b90c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (6, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues/1/comments', 201, '{"body":"Seen in production."}', '201:84f6c0d32bd6fa3b');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (7, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues/1/comments', 201, '{"body":"Withdrawn."}', '201:ce4d2d07b2cee713');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (8, '2026-12-20T02:16:39Z', 'sam', 'PATCH', '/projects/app/issues/1/comments/1', 200, '{"body":"Seen on staging."}', '200:1347f4d772e60fe1');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (9, '2026-12-20T02:16:39Z', 'sam', 'DELETE', '/projects/app/issues/1/comments/2', 204, '', '204:e3b0c44298fc1c14');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (10, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues/3/comments', 201, '{"body":"Comes back with its issue."}', '201:1076305620bd972d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (11, '2026-12-20T02:16:39Z', 'sam', 'DELETE', '/projects/app/issues/3', 204, '', '204:e3b0c44298fc1c14');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (12, '2026-12-20T02:16:39Z', 'sam', 'PATCH', '/projects/app', 200, '{"workflow":{"open":["in_progress","wont_fix"],"in_progress":["open","done"]}}', '200:80825d4c2a4d7d94');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (13, '2026-12-20T02:16:39Z', 'sam', 'PATCH', '/projects/app/issues/1', 200, '{"status":"in_progress"}', '200:8974a8e4ee28cb54');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (14, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/issues', 201, '{"title": "sent with a key"}', '201:82f79031cb8ee016');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (15, '2026-12-20T02:16:39Z', 'sam', 'POST', '/projects/app/operations/too-late/cancel', 200, '', '200:fa838b00153dd303');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (16, '2026-12-20T02:16:39Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (17, '2026-12-20T02:16:39Z', 'sam', 'GET', '/projects/app', 200, '', '200:8b5e4c02af208d75');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (18, '2026-12-20T02:16:39Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (19, '2026-12-20T02:16:39Z', 'sam', 'GET', '/projects/app/snapshot', 200, '', '200:a3d505774ef2d9a6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (20, '2026-12-20T02:16:40Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (21, '2026-12-20T02:16:40Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"pushed and renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"add a file that a fetch renames","seen":["12-46c3f93e0413dee3"]}', '200:f65a4883aa454066');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (22, '2026-12-20T02:16:40Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (23, '2026-12-20T02:16:40Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:b963f3991f822df1');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (24, '2026-12-20T02:16:41Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (25, '2026-12-20T02:16:41Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"pushed and not renamed","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"add a file that keeps its name","seen":["13-ebec3ba2349e6db6","13-e', '200:9e2e8bd0c0c4834f');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (26, '2026-12-20T02:16:41Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (27, '2026-12-20T02:16:41Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:1e66b9bf090d06a6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (28, '2026-12-20T02:16:41Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:1e66b9bf090d06a6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (29, '2026-12-20T02:16:42Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:1e66b9bf090d06a6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (30, '2026-12-20T02:16:43Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"update","id":2,"base_version":1,"fields":{"assignee":"lee"}},{"op":"create","fields":{"title":"pushed with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":"tester","message":"', '200:1e66b9bf090d06a6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (31, '2026-12-20T02:16:45Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (32, '2026-12-20T02:16:45Z', 'sam', 'GET', '/projects/app/snapshot', 200, '', '200:33d5b0cab5e7a17b');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (33, '2026-12-20T02:16:45Z', 'sam', 'PATCH', '/projects/app/issues/4', 200, '{"title":"their title"}', '200:f3b4264dee0e727f');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (34, '2026-12-20T02:16:45Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:0aca8954dde3f65e');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (35, '2026-12-20T02:16:45Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":null,"message":null,"seen":["17-c3b8380c35244ff1"]}', '200:f812dac49df8d179');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (36, '2026-12-20T02:16:45Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:9c373e443cfeea19');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (37, '2026-12-20T02:16:45Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":null,"message":null,"seen":["17-c3b8380c35244ff1"]}', '200:f812dac49df8d179');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (38, '2026-12-20T02:16:45Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":null,"message":null,"seen":["17-c3b8380c35244ff1"]}', '200:f812dac49df8d179');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (39, '2026-12-20T02:16:46Z', 'sam', 'POST', '/projects/app/batch', 200, '{"operations":[{"op":"create","fields":{"title":"saved with no answer","status":"open","assignee":null,"labels":[],"parent":null,"blocked_by":[],"body":""}}],"author":null,"message":null,"seen":["17-c3b8380c35244ff1"]}', '200:f812dac49df8d179');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (40, '2026-12-20T02:16:46Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:788abdd37d38aa74');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (41, '2026-12-20T02:16:47Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:788abdd37d38aa74');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (42, '2026-12-20T02:16:48Z', 'sam', 'GET', '/system', 200, '', '200:eed66d7bea9292b2');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (43, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app', 200, '', '200:e8eaa05a92ca1eda');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (44, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:0e749b4e7b247fd6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (45, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:76c3000370705927');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (46, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:3fedd18a67d3679d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (47, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:4f53cda18c2baa0c');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (48, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:ac1258dd4f679b92');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (49, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:3c16893b08b81804');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (50, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues', 200, '', '200:3fedd18a67d3679d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (51, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues/1/comments', 200, '', '200:a202369094e49966');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (52, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues/1/history', 200, '', '200:6dfe6e5f76ce4ce3');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (53, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/issues/1/transitions', 200, '', '200:7a3d55777e3152f6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (54, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/search', 200, '', '200:080a9ed428559ef6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (55, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/search', 200, '', '200:080a9ed428559ef6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (56, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/search', 200, '', '200:080a9ed428559ef6');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (57, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:1bf0e9d8ef3bd074');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (58, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/snapshot', 200, '', '200:e1774c77f430d115');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (59, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/operations/once', 200, '', '200:a8108a0a5cb2db58');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (60, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/operations/too-late', 200, '', '200:fa838b00153dd303');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (61, '2026-12-20T02:16:48Z', 'sam', 'GET', '/audit', 200, '', '200:930f605aa45f845d');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (62, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:788abdd37d38aa74');
INSERT INTO audit_events (id, ts, agent_id, method, path, status, request_body, response_summary) VALUES (63, '2026-12-20T02:16:48Z', 'sam', 'GET', '/projects/app/changes', 200, '', '200:788abdd37d38aa74');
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
INSERT INTO tokens (digest, name, can, project, created_at, expires_at, revoked_at) VALUES ('a0840abd061ecd504cacf83394a3b545b6cee41a42052382e84187354d8a0784', 'sam', 'admin', NULL, '2026-12-20T02:16:36Z', NULL, NULL);
INSERT INTO tokens (digest, name, can, project, created_at, expires_at, revoked_at) VALUES ('39ab509fa3e9e843b67c2dd6cde302e5af890ac94ceb6fa42cadd9b50b6e6140', 'reader', 'read', 'app', '2026-12-20T02:16:37Z', '2126-11-26T02:16:37Z', NULL);
INSERT INTO tokens (digest, name, can, project, created_at, expires_at, revoked_at) VALUES ('b09677f9f7a486e3071abe38adfe6bfd8b729ca6cc2b07de0baee4f04b4d248e', 'former', 'read', NULL, '2026-12-20T02:16:37Z', NULL, '2026-12-20T02:16:38Z');
CREATE INDEX issues_by_assignee ON issues (project_id, assignee, deleted, id, status);
COMMIT;
