BEGIN TRANSACTION;
CREATE TABLE activity (
	sequence INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	type TEXT NOT NULL, 
	path TEXT NOT NULL, 
	made TEXT NOT NULL, 
	ocfl_version TEXT NOT NULL, 
	made_by TEXT, 
	message TEXT, 
	PRIMARY KEY (sequence)
);
INSERT INTO "activity" VALUES(0,'2026-12-21T10:07:56.837256Z','Create','book','2026-12-21T10:07:56.814451Z','v1','operator','First import');
INSERT INTO "activity" VALUES(1,'2026-12-21T10:07:56.837257Z','Create','Legacy/letters','2026-12-21T10:07:55.072556Z','v1','operator','First import');
INSERT INTO "activity" VALUES(2,'2026-12-21T10:08:02.866772Z','Create','map','2026-12-21T10:08:02.832973Z','v1','operator','First import');
INSERT INTO "activity" VALUES(3,'2026-12-21T10:08:05.223886Z','Create','secret','2026-12-21T10:08:05.133322Z','v1','operator','First import');
INSERT INTO "activity" VALUES(4,'2026-12-21T10:08:07.337302Z','Delete','secret','2026-12-21T10:08:07.291880Z','v2','operator','Delete');
INSERT INTO "activity" VALUES(5,'2026-12-21T10:08:10.827130Z','Update','book','2026-12-21T10:08:10.795521Z','v2','operator','Update by import');
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
CREATE TABLE claims (
	id TEXT NOT NULL, 
	path TEXT NOT NULL, 
	size BIGINT NOT NULL, 
	external_id TEXT, 
	job TEXT NOT NULL, 
	made DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE clients (
	id TEXT NOT NULL, 
	name TEXT NOT NULL, 
	secret_hash TEXT NOT NULL, 
	grants TEXT NOT NULL, 
	created TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "clients" VALUES('scanner','scanner','e724960f142923bf7fb2a5ca955fd71ecdfa3c3591e31bc6f1eb56fea5662b41','{"scopes":["write"],"under":[""],"locations":["file:///srv/sample/source"]}','2026-12-21T10:08:16.007585Z');
CREATE TABLE copies (
	path TEXT NOT NULL, 
	root TEXT NOT NULL, 
	version INTEGER NOT NULL, 
	behind BOOLEAN NOT NULL, 
	retry DOUBLE NOT NULL, 
	error TEXT, 
	outcome TEXT, 
	since DOUBLE NOT NULL, 
	checked DOUBLE, 
	checked_version INTEGER DEFAULT '0' NOT NULL, 
	begun DOUBLE, 
	cursor TEXT DEFAULT '' NOT NULL, 
	files_read BIGINT DEFAULT '0' NOT NULL, 
	bytes_read BIGINT DEFAULT '0' NOT NULL, 
	wanted DOUBLE, 
	pace BIGINT, 
	holder TEXT, 
	lease DOUBLE DEFAULT '0' NOT NULL, 
	PRIMARY KEY (path, root)
);
INSERT INTO "copies" VALUES('book','main',2,0,0.0,NULL,NULL,1.7978476943486361504e+09,1.7978476943486361504e+09,2,NULL,'',4,344,NULL,NULL,'22f6cb56f2124dc68c64959e2b8f13d5',0.0);
INSERT INTO "copies" VALUES('book','replica',2,0,0.0,NULL,NULL,1.79784769437771248818e+09,1.79784769437771248818e+09,2,NULL,'',4,344,NULL,NULL,'d0459f04a4c74f409ba3c3e6f5b04ba1',0.0);
INSERT INTO "copies" VALUES('Legacy','second',1,0,0.0,NULL,NULL,1.79784769438952755924e+09,1.79784769438952755924e+09,1,NULL,'',1,32,NULL,NULL,'f80909a92ab04b1ab3c0846829cba5a6',0.0);
INSERT INTO "copies" VALUES('Legacy','replica',1,0,0.0,NULL,NULL,1.79784769440879154201e+09,1.79784769440879154201e+09,1,NULL,'',1,32,NULL,NULL,'78120cb5b9034aad84fe1a5fb07d534d',0.0);
INSERT INTO "copies" VALUES('Legacy/letters','legacy',1,0,0.0,NULL,NULL,1.79784769442208981508e+09,1.79784769442208981508e+09,1,NULL,'',2,164,NULL,NULL,'96f3e7f9b037464686e346ef7da19a1f',0.0);
INSERT INTO "copies" VALUES('map','second',1,0,0.0,NULL,NULL,1.79784769442876386641e+09,1.79784769442876386641e+09,1,NULL,'',2,164,NULL,NULL,'686e049b7a3647819218ed7bc54a31f9',0.0);
INSERT INTO "copies" VALUES('map','replica',1,0,0.0,NULL,NULL,1.79784769443512940402e+09,1.79784769443512940402e+09,1,NULL,'',2,164,NULL,NULL,'689346f44aa54d6a8fb398af985b835f',0.0);
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE deliveries (
	sequence INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	hook TEXT NOT NULL, 
	type TEXT NOT NULL, 
	time TEXT NOT NULL, 
	data TEXT NOT NULL, 
	status TEXT NOT NULL, 
	due DOUBLE NOT NULL, 
	tries TEXT NOT NULL, 
	PRIMARY KEY (sequence)
);
CREATE TABLE deposit_jobs (
	deposit TEXT NOT NULL, 
	job TEXT NOT NULL, 
	PRIMARY KEY (deposit, job)
);
CREATE TABLE deposit_uploads (
	id TEXT NOT NULL, 
	deposit TEXT NOT NULL, 
	path TEXT NOT NULL, 
	s3_id TEXT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE deposits (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	area TEXT NOT NULL, 
	created DOUBLE NOT NULL, 
	expires DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE entries (
	object BIGINT NOT NULL, 
	path TEXT NOT NULL, 
	last INTEGER NOT NULL, 
	first INTEGER NOT NULL, 
	name TEXT, 
	size BIGINT NOT NULL, 
	binary_count BIGINT, 
	digest TEXT, 
	content_type TEXT, 
	content_path TEXT, 
	created TEXT NOT NULL, 
	created_by TEXT, 
	modified TEXT NOT NULL, 
	modified_by TEXT, 
	properties TEXT, 
	folded TEXT NOT NULL, 
	PRIMARY KEY (object, path, last)
)
 WITHOUT ROWID

;
INSERT INTO "entries" VALUES(1,'a',1,1,NULL,3,NULL,'7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','application/octet-stream','v1/content/a','2026-12-21T10:07:56.814451Z','operator','2026-12-21T10:07:56.814451Z','operator',NULL,'a');
INSERT INTO "entries" VALUES(1,'a',2147483647,2,NULL,3,NULL,'3fc4ccfe745870e2c0d99f71f30ff0656c8dedd41cc1d7d3d376b0dbe685e2f3','application/octet-stream','v2/content/a','2026-12-21T10:07:56.814451Z','operator','2026-12-21T10:08:10.795521Z','operator',NULL,'a');
INSERT INTO "entries" VALUES(3,'a',2147483647,1,NULL,3,NULL,'7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','application/octet-stream','v1/content/a','2026-12-21T10:07:55.072556Z','operator','2026-12-21T10:07:55.072556Z','operator',NULL,'a');
INSERT INTO "entries" VALUES(4,'a',2147483647,1,NULL,3,NULL,'7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed','application/octet-stream','v1/content/a','2026-12-21T10:08:02.832973Z','operator','2026-12-21T10:08:02.832973Z','operator',NULL,'a');
CREATE TABLE events (
	sequence INTEGER NOT NULL, 
	time TEXT NOT NULL, 
	action TEXT NOT NULL, 
	path TEXT, 
	agent TEXT NOT NULL, 
	succeeded BOOLEAN NOT NULL, 
	detail TEXT NOT NULL, 
	job TEXT, 
	PRIMARY KEY (sequence)
);
INSERT INTO "events" VALUES(1,'2026-12-21T10:07:56.842740Z','import','book','operator',1,'Made v1.','7489d14b77fe48e793d8e37134829476');
INSERT INTO "events" VALUES(2,'2026-12-21T10:08:00.632388Z','creation','Legacy','operator',1,'Created the container.',NULL);
INSERT INTO "events" VALUES(3,'2026-12-21T10:08:02.874910Z','import','map','operator',1,'Made v1.','129b66cbaece466bab0e4f1713b55bbf');
INSERT INTO "events" VALUES(4,'2026-12-21T10:08:02.955553Z','replication','map','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL);
INSERT INTO "events" VALUES(5,'2026-12-21T10:08:05.242712Z','import','secret','operator',1,'Made v1.','c16b6187d41f4d278df7bcf1d6e12976');
INSERT INTO "events" VALUES(6,'2026-12-21T10:08:05.294114Z','replication','secret','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL);
INSERT INTO "events" VALUES(7,'2026-12-21T10:08:07.341824Z','deletion','secret','operator',1,'Deleted, in v2.',NULL);
INSERT INTO "events" VALUES(8,'2026-12-21T10:08:07.378027Z','replication','secret','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL);
INSERT INTO "events" VALUES(9,'2026-12-21T10:08:09.026190Z','purge','secret','operator',1,'Purged. The reason given: A court order','4ab01c4658ba41ddadcb148dbe2d36a3');
INSERT INTO "events" VALUES(10,'2026-12-21T10:08:10.837301Z','import','book','operator',1,'Made v2.','4166e10993594e2c98663dc8fbad3c96');
INSERT INTO "events" VALUES(11,'2026-12-21T10:08:10.886742Z','replication','book','storage-api',1,'The copy in ''replica'' was brought up to v2.',NULL);
INSERT INTO "events" VALUES(12,'2026-12-21T10:08:12.518088Z','replication','Legacy','storage-api',1,'The copy in ''replica'' was brought up to v1.',NULL);
INSERT INTO "events" VALUES(13,'2026-12-21T10:08:12.540385Z','replication','','operator',1,'Objects: 1. Versions copied: 1.','5d6ee7c050124c4fa4624705558edf7f');
INSERT INTO "events" VALUES(14,'2026-12-21T10:08:14.450789Z','audit','','operator',1,'Copies checked: 7. Repairs: 0. Open problems: 0.','ee077c823a3642c797cfe7485f026c04');
INSERT INTO "events" VALUES(15,'2026-12-21T10:08:16.011515Z','grant',NULL,'operator',1,'Added the client scanner, with {"scopes":["write"],"under":[""],"locations":["file:///srv/sample/source"]}',NULL);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE facts (
	name TEXT NOT NULL, 
	value TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "facts" VALUES('indexed root','2026-12-21T10:07:56.727808Z');
INSERT INTO "facts" VALUES('roots','[
  {
    "name": "replica",
    "uri": "file:///srv/sample/replica",
    "role": "replica"
  },
  {
    "name": "second",
    "uri": "file:///srv/sample/second",
    "role": "writable",
    "default": true
  },
  {
    "name": "legacy",
    "uri": "file:///srv/sample/legacy",
    "role": "mount",
    "mount": "Legacy"
  }
]
');
CREATE TABLE failed_sign_ins (
	who TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	failures INTEGER NOT NULL, 
	PRIMARY KEY (who)
);
CREATE TABLE hooks (
	sequence INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	url TEXT NOT NULL, 
	under TEXT NOT NULL, 
	events TEXT NOT NULL, 
	secret TEXT NOT NULL, 
	created TEXT NOT NULL, 
	created_by TEXT NOT NULL, 
	holder TEXT, 
	lease DOUBLE NOT NULL, 
	PRIMARY KEY (sequence), 
	UNIQUE (id)
);
CREATE TABLE job_parts (
	job TEXT NOT NULL, 
	part TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (job, part)
);
INSERT INTO "job_parts" VALUES('7489d14b77fe48e793d8e37134829476','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A66616C73652C2264656C657465457874726173223A747275652C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('7489d14b77fe48e793d8e37134829476','outcome',X'7B22736F757263655F76657273696F6E223A6E756C6C2C226E65775F76657273696F6E223A227631222C226368616E676573223A7B226164646564223A5B5B2261222C6E756C6C2C2237363932633361643335343062623830336330323062336165653636636438383837313233323334656130633665373134336330616464373366663433316564222C332C226170706C69636174696F6E2F6F637465742D73747265616D222C6E756C6C5D5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5D2C22706C616E223A6E756C6C2C22636865636B6564223A302C226578636C75646564223A5B5D7D');
INSERT INTO "job_parts" VALUES('129b66cbaece466bab0e4f1713b55bbf','request',X'7B22617263686976616C47726F7570223A226D6170222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A66616C73652C2264656C657465457874726173223A747275652C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('129b66cbaece466bab0e4f1713b55bbf','outcome',X'7B22736F757263655F76657273696F6E223A6E756C6C2C226E65775F76657273696F6E223A227631222C226368616E676573223A7B226164646564223A5B5B2261222C6E756C6C2C2237363932633361643335343062623830336330323062336165653636636438383837313233323334656130633665373134336330616464373366663433316564222C332C226170706C69636174696F6E2F6F637465742D73747265616D222C6E756C6C5D5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5D2C22706C616E223A6E756C6C2C22636865636B6564223A302C226578636C75646564223A5B5D7D');
INSERT INTO "job_parts" VALUES('4ab01c4658ba41ddadcb148dbe2d36a3','request',X'7B2270617468223A22736563726574222C22726561736F6E223A224120636F757274206F72646572227D');
INSERT INTO "job_parts" VALUES('4166e10993594e2c98663dc8fbad3c96','request',X'7B22617263686976616C47726F7570223A22626F6F6B222C22736F75726365223A2266696C653A2F2F2F7372762F73616D706C652F736F75726365222C226973557064617465223A747275652C2264656C657465457874726173223A747275652C2264727952756E223A66616C73657D');
INSERT INTO "job_parts" VALUES('4166e10993594e2c98663dc8fbad3c96','outcome',X'7B22736F757263655F76657273696F6E223A227631222C226E65775F76657273696F6E223A227632222C226368616E676573223A7B226164646564223A5B5D2C2272656D6F766564223A5B5D2C226368616E676564223A5B5B5B2261222C6E756C6C2C2237363932633361643335343062623830336330323062336165653636636438383837313233323334656130633665373134336330616464373366663433316564222C332C226170706C69636174696F6E2F6F637465742D73747265616D222C6E756C6C5D2C5B2261222C6E756C6C2C2233666334636366653734353837306532633064393966373166333066663036353663386465646434316363316437643364333736623064626536383565326633222C332C226170706C69636174696F6E2F6F637465742D73747265616D222C6E756C6C5D5D5D2C2272656E616D6564223A5B5D7D2C227761726E696E6773223A5B5D2C22706C616E223A6E756C6C2C22636865636B6564223A302C226578636C75646564223A5B5D7D');
INSERT INTO "job_parts" VALUES('5d6ee7c050124c4fa4624705558edf7f','request',X'7B22756E646572223A22227D');
INSERT INTO "job_parts" VALUES('5d6ee7c050124c4fa4624705558edf7f','outcome',X'7B226F626A65637473223A312C2276657273696F6E73223A312C226661696C75726573223A5B5D7D');
INSERT INTO "job_parts" VALUES('ee077c823a3642c797cfe7485f026c04','request',X'7B22756E646572223A22222C22726570616972223A66616C73657D');
INSERT INTO "job_parts" VALUES('ee077c823a3642c797cfe7485f026c04','outcome',X'7B22636F70696573223A372C2270726F626C656D73223A5B5D2C2272657061697273223A5B5D2C226661696C75726573223A5B5D7D');
INSERT INTO "job_parts" VALUES('9b929b19b1f2456e976a8b8f9126d21d','request',X'7B22617263686976616C47726F7570223A226D6170222C22736F75726365223A222F7372762F73616D706C652F736F75726365222C226973557064617465223A747275657D');
CREATE TABLE jobs (
	sequence INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	type TEXT NOT NULL, 
	path TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	caller TEXT NOT NULL, 
	idempotency_key TEXT, 
	fingerprint TEXT NOT NULL, 
	heading TEXT NOT NULL, 
	writes BOOLEAN NOT NULL, 
	status TEXT NOT NULL, 
	created TEXT NOT NULL, 
	begun TEXT, 
	finished TEXT, 
	files_done BIGINT NOT NULL, 
	files_total BIGINT NOT NULL, 
	bytes_done BIGINT NOT NULL, 
	bytes_total BIGINT NOT NULL, 
	faults TEXT NOT NULL, 
	cancelled BOOLEAN NOT NULL, 
	queue TEXT, 
	workflow TEXT, 
	worker TEXT, 
	runs INTEGER NOT NULL, 
	deaths INTEGER NOT NULL, 
	PRIMARY KEY (sequence), 
	UNIQUE (id)
);
INSERT INTO "jobs" VALUES(1,'7489d14b77fe48e793d8e37134829476','ImportJobResult','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'8a17589a6dd261e38b6770ad54bf87297ed479a326c47c20df59129b0ff68ce9','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-21T10:07:56.794709Z','2026-12-21T10:07:56.800040Z','2026-12-21T10:07:56.840674Z',1,1,3,3,'{"errors":[],"warnings":[]}',0,NULL,NULL,'c20632a4c93243f7bb371592bfd468fb',1,0);
INSERT INTO "jobs" VALUES(2,'129b66cbaece466bab0e4f1713b55bbf','ImportJobResult','map','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'7d83e8c07de1689d4eeb24726fbb1426df2a5dccecc34d7cf205ac1bdfeb7dbb','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-21T10:08:02.799473Z','2026-12-21T10:08:02.811729Z','2026-12-21T10:08:02.871623Z',1,1,3,3,'{"errors":[],"warnings":[]}',0,NULL,NULL,'5ee3f28e757240849c762e70a7c7138a',1,0);
INSERT INTO "jobs" VALUES(3,'c16b6187d41f4d278df7bcf1d6e12976','ImportJobResult','secret','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'7d38f5a31732aec2b33001724bdd524c46acc0da505b3cdedb287218ada22736','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-21T10:08:05.102260Z','2026-12-21T10:08:05.106918Z','2026-12-21T10:08:05.240930Z',1,1,3,3,'{"errors":[],"warnings":[]}',0,NULL,NULL,'1e55d0798d4e4c74ae88fa5f6b085d9a',1,0);
INSERT INTO "jobs" VALUES(4,'4ab01c4658ba41ddadcb148dbe2d36a3','Purge','secret','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'7de356951a8382868cb4580a0ed4117eeff9b6fb56d5c37514610c0e8cdaccae','{"reason":"A court order"}',0,'completed','2026-12-21T10:08:08.948492Z','2026-12-21T10:08:08.955816Z','2026-12-21T10:08:09.023369Z',0,0,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'a5bc774cb96b4e018b763aed22b26bd1',1,0);
INSERT INTO "jobs" VALUES(5,'4166e10993594e2c98663dc8fbad3c96','ImportJobResult','book','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'b06920b2742c515a0daca0833af555018559d73ed3cf56a47ef3b7d6886532c3','{"source":"file:///srv/sample/source","dryRun":false}',1,'completed','2026-12-21T10:08:10.778186Z','2026-12-21T10:08:10.783865Z','2026-12-21T10:08:10.834871Z',1,1,3,3,'{"errors":[],"warnings":[]}',0,NULL,NULL,'a41782316b0d449aaa6f732b7f24ef06',1,0);
INSERT INTO "jobs" VALUES(6,'5d6ee7c050124c4fa4624705558edf7f','Replication','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{}',0,'completed','2026-12-21T10:08:12.473784Z','2026-12-21T10:08:12.485729Z','2026-12-21T10:08:12.537956Z',3,3,0,0,'{"errors":[],"warnings":[]}',0,NULL,NULL,'8a3db35d10d2410480597ed9568218f3',1,0);
INSERT INTO "jobs" VALUES(7,'ee077c823a3642c797cfe7485f026c04','FixityCheck','','urn:storage-api:operator:operator','["operator","urn:storage-api:operator:operator","{\"scopes\":[\"admin\",\"export\",\"purge\",\"read\",\"write\"],\"under\":[\"\"],\"locations\":null}"]',NULL,'44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a','{"repair":false}',0,'completed','2026-12-21T10:08:14.326129Z','2026-12-21T10:08:14.330432Z','2026-12-21T10:08:14.449088Z',16,16,1244,1244,'{"errors":[],"warnings":[]}',0,NULL,NULL,'933239d40c4f468fbe7f8e1e1f02801a',1,0);
INSERT INTO "jobs" VALUES(8,'9b929b19b1f2456e976a8b8f9126d21d','ImportJobResult','map','urn:storage-api:client:scanner','["scanner","urn:storage-api:client:scanner","{\"scopes\":[\"write\"],\"under\":[\"\"],\"locations\":[\"file:///srv/sample/source\"]}"]',NULL,'2d41765e8b114c85c85fe6e234939a861deb1e4f52c9f960be1f5a2503b53720','{"source":"file:///srv/sample/source","dryRun":false}',1,'waiting','2026-12-21T10:08:18.641277Z',NULL,NULL,0,0,0,0,'{"errors":[],"warnings":[]}',0,'jobs','9b929b19b1f2456e976a8b8f9126d21d-a803c68a',NULL,0,0);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE objects (
	id INTEGER NOT NULL, 
	path TEXT NOT NULL, 
	parent TEXT NOT NULL, 
	type TEXT NOT NULL, 
	ocfl_id TEXT NOT NULL, 
	root TEXT NOT NULL, 
	location TEXT NOT NULL, 
	digest_algorithm TEXT NOT NULL, 
	head INTEGER NOT NULL, 
	inventory_digest TEXT NOT NULL, 
	stored BIGINT NOT NULL, 
	stored_files BIGINT NOT NULL, 
	created TEXT NOT NULL, 
	created_by TEXT, 
	external_id TEXT, 
	folded TEXT NOT NULL, 
	"indexed" DOUBLE NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (path)
);
INSERT INTO "objects" VALUES(1,'book','','ArchivalGroup','urn:storage-api:book','main','57f/e49/21e/57fe4921e62958ff1adb9a967a6ca829954b3696b0969565b35161c06f225a83','sha256',2,'4b706ed29c76f8e79ecc73e4f15068820132647f830ded8c72600d65d995cb2a',6,4,'2026-12-21T10:07:56.814451Z','operator',NULL,'book',1.79784767683043384548e+09);
INSERT INTO "objects" VALUES(2,'Legacy','','Container','urn:storage-api:Legacy','second','9dc/1f7/d87/9dc1f7d87dc4b50e40c1574a898dbf12018aa80a0a9bc1a788f83effa3c8772d','sha256',1,'4a26620b459e3754a1173d37aaf1894076062ec03270b199403d8b8d4171f789',0,1,'2026-12-21T10:08:00.573943Z','operator',NULL,'legacy',1.79784768060542273523e+09);
INSERT INTO "objects" VALUES(3,'Legacy/letters','Legacy','ArchivalGroup','urn:storage-api:letters','legacy','101/05a/139/10105a139e67d1d8a948b79b1f0bf047531624ae2e2710d5b8d018a745e666ea','sha256',1,'e8124b87a4c049055e16e14175d70cdb339a5395a7dcbd0ed5e3b728bd9f4e5a',3,2,'2026-12-21T10:07:55.072556Z','operator',NULL,'letters',1.79784768064358806607e+09);
INSERT INTO "objects" VALUES(4,'map','','ArchivalGroup','urn:storage-api:map','second','fca/0ee/91c/fca0ee91c88996bf28b3c8ad2f57c900e359347ed3397a49fdffc8accfce3181','sha256',1,'e7026d056b18dc4ac654fc2920f4a16933f74caa3e62797f3bd71bad7759192a',3,2,'2026-12-21T10:08:02.832973Z','operator',NULL,'map',1.79784768285676598551e+09);
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
CREATE TABLE problems (
	path TEXT NOT NULL, 
	root TEXT NOT NULL, 
	file TEXT NOT NULL, 
	logical_path TEXT, 
	outcome TEXT NOT NULL, 
	detail TEXT NOT NULL, 
	found DOUBLE NOT NULL, 
	PRIMARY KEY (path, root, file)
);
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
CREATE TABLE sessions (
	hash TEXT NOT NULL, 
	account TEXT, 
	basis TEXT NOT NULL, 
	csrf TEXT NOT NULL, 
	expires DOUBLE NOT NULL, 
	PRIMARY KEY (hash)
);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE tags (
	object BIGINT NOT NULL, 
	path TEXT NOT NULL, 
	first INTEGER NOT NULL, 
	"key" TEXT NOT NULL, 
	value TEXT NOT NULL
);
CREATE TABLE tokens (
	hash TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	client TEXT NOT NULL, 
	family TEXT NOT NULL, 
	scope TEXT NOT NULL, 
	issued DOUBLE NOT NULL, 
	expires DOUBLE NOT NULL, 
	spent BOOLEAN NOT NULL, 
	PRIMARY KEY (hash)
);
CREATE TABLE totals (
	path TEXT NOT NULL, 
	children BIGINT NOT NULL, 
	size BIGINT NOT NULL, 
	binary_count BIGINT NOT NULL, 
	stored BIGINT NOT NULL, 
	changed TEXT NOT NULL, 
	PRIMARY KEY (path)
);
INSERT INTO "totals" VALUES('',3,9,3,12,'2026-12-21T10:08:10.822064Z');
INSERT INTO "totals" VALUES('Legacy',1,3,1,3,'2026-12-21T10:08:00.651077Z');
CREATE TABLE users (
	"key" TEXT NOT NULL, 
	name TEXT NOT NULL, 
	password_hash TEXT NOT NULL, 
	grants TEXT NOT NULL, 
	created TEXT NOT NULL, 
	PRIMARY KEY ("key")
);
CREATE TABLE versions (
	object BIGINT NOT NULL, 
	number INTEGER NOT NULL, 
	ocfl_version TEXT NOT NULL, 
	made TEXT NOT NULL, 
	made_by TEXT, 
	message TEXT, 
	job TEXT, 
	name TEXT, 
	size BIGINT NOT NULL, 
	binary_count BIGINT NOT NULL, 
	deleted BOOLEAN NOT NULL, 
	label TEXT, 
	properties TEXT, 
	PRIMARY KEY (object, number)
)
 WITHOUT ROWID

;
INSERT INTO "versions" VALUES(1,1,'v1','2026-12-21T10:07:56.814451Z','operator','First import','7489d14b77fe48e793d8e37134829476',NULL,3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(1,2,'v2','2026-12-21T10:08:10.795521Z','operator','Update by import','4166e10993594e2c98663dc8fbad3c96',NULL,3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(2,1,'v1','2026-12-21T10:08:00.573943Z','operator','Create container',NULL,NULL,0,0,0,NULL,NULL);
INSERT INTO "versions" VALUES(3,1,'v1','2026-12-21T10:07:55.072556Z','operator','First import','4e3dde4c35454b0383f5c966ebffcc2f',NULL,3,1,0,NULL,NULL);
INSERT INTO "versions" VALUES(4,1,'v1','2026-12-21T10:08:02.832973Z','operator','First import','129b66cbaece466bab0e4f1713b55bbf',NULL,3,1,0,NULL,NULL);
CREATE TABLE workers (
	id TEXT NOT NULL, 
	machine TEXT NOT NULL, 
	process INTEGER NOT NULL, 
	seen DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('9b929b19b1f2456e976a8b8f9126d21d-a803c68a','{"namedArgs":{},"positionalArgs":["9b929b19b1f2456e976a8b8f9126d21d"]}',1797847698000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('9b929b19b1f2456e976a8b8f9126d21d-a803c68a','ENQUEUED','run-job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797847698000,1797847698000,'1',NULL,NULL,NULL,0,'jobs',NULL,NULL,NULL,NULL,NULL,8,'/map',NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'storage-api','d1e64761-ce22-4cbc-b594-f0ce74b00b21',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX activity_by_path ON activity (path, made);
CREATE INDEX copies_behind ON copies (behind, retry);
CREATE INDEX copies_by_age ON copies (since);
CREATE INDEX copies_wanted ON copies (wanted);
CREATE INDEX deliveries_by_hook ON deliveries (hook, sequence);
CREATE INDEX deliveries_due ON deliveries (hook, status, due, sequence);
CREATE UNIQUE INDEX deposit_uploads_by_path ON deposit_uploads (deposit, path);
CREATE INDEX deposits_by_expiry ON deposits (expires);
CREATE INDEX deposits_by_owner ON deposits (owner, id);
CREATE INDEX entries_by_content_type ON entries (content_type);
CREATE INDEX entries_by_digest ON entries (digest);
CREATE INDEX events_by_path ON events (path, sequence);
CREATE INDEX events_by_time ON events (time);
CREATE UNIQUE INDEX jobs_by_idempotency_key ON jobs (owner, idempotency_key);
CREATE INDEX jobs_by_path ON jobs (path, sequence);
CREATE INDEX jobs_unfinished ON jobs (path) WHERE finished IS NULL;
CREATE INDEX objects_by_external_id ON objects (external_id);
CREATE INDEX objects_by_parent ON objects (parent, path);
CREATE INDEX tags_by_object ON tags (object, first);
CREATE INDEX tags_by_pair ON tags ("key", value);
CREATE INDEX tokens_by_expiry ON tokens (expires);
CREATE INDEX tokens_by_family ON tokens (family);
CREATE TRIGGER events_no_update BEFORE UPDATE ON events BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
CREATE TRIGGER events_no_delete BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
COMMIT;
