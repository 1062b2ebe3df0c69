//! Clusters and stages.

use samplan::Code;

use crate::support::*;

const FRAME: &str = "frame units(N=1500); derive town = ceil(40*(unit/1500)^0.8); derive street = unit % 4
    derive y = 50prn(town) + 20prn(4town + street) + normal(50, 10);";

#[test]
fn designs_of_several_stages_have_their_exact_variance_and_an_unbiased_estimate_of_it() {
    for design in [
        "cluster town; select srs n=10",
        "cluster town; stratify town > 20; select srs n=24; stratify unit % 2; select srs n=6",
        "cluster town; select srs n=30; cluster street; select srs n=2; select srs n=3",
        "cluster town; select with_replacement n=12 size=count(); select systematic n=4",
        "cluster town; take all where count() > 44; select poisson n=20 size=sum(y); select bernoulli rate=0.2",
    ] {
        let row = run(&format!("{FRAME} {design}; evaluate total reps=8000")).evaluations.remove(0);
        let found = row.simulation.as_ref().unwrap();
        assert!(
            row.exact
                && (found.mean_variance_estimate.unwrap() - row.variance.unwrap()).abs()
                    < 4.5 * found.mean_variance_estimate_se.unwrap(),
            "{design}: {row:#?}"
        );
        assert_simulation_agrees(&row);
    }
}

#[test_with::env(SAMPLAN_SHARED)]
#[test]
fn districts_by_size_and_then_schools() {
    let path = shared("data/apipop.csv");
    let plan = "cluster dnum; select sampford n=40 size=count(); select srs n=5; evaluate total of api00 reps=10000";
    let outcome = run_on_file(&path, plan);
    assert_simulation_agrees(&outcome.evaluations[0]);
    assert_close(variance_ratio(&outcome.evaluations[0]), 1.0, 0.1);
    assert!(outcome.evaluations[0].bias == Some(0.0) && warns(&outcome, Code::TakenWhole));
}

#[test]
fn a_listing_leaves_the_first_stage_alone_and_must_cover_it() {
    let folder = Folder::gallery();
    let first = "frame \"frames/areas.csv\"; stratify region; select pareto n=6 size=census_count;";
    let areas = folder.run(first).sample;
    let is_drawn = |line: &&str| areas.rows.iter().any(|row| line.split(',').nth(1) == Some(&(1001 + row).to_string()));
    let all = folder.read("frames/dwellings.csv");
    let listed: Vec<&str> = all.lines().take(1).chain(all.lines().filter(is_drawn)).collect();
    let second = format!(
        "{first} frame \"listing.csv\" on area; select srs n=2; estimate total of persons by region; save sample \"s.csv\""
    );
    folder.write("listing.csv", listed.join("\n"));
    let partial = folder.run(&second);
    assert_eq!(partial.sample.size, Some(12));
    assert!(
        folder
            .read("s.csv")
            .lines()
            .next()
            .unwrap()
            .ends_with("design_stratum_2,design_prob_2,design_weight_2,design_fpc_2,design_cluster_2,design_method")
    );
    assert_fault(folder.attempt(&format!("{second}; estimate mean of income using ht")), Code::Misfit, "only part");
    assert_fault(folder.attempt(&format!("{second}; evaluate mean of income")), Code::Unmatched, "114 units");
    folder.write("listing.csv", &all);
    assert_eq!(folder.run(&second).estimates[0].estimate, partial.estimates[0].estimate);
    folder.write("listing.csv", listed[..40].join("\n"));
    assert_fault(folder.attempt(&second), Code::Unmatched, "no rows for");
    assert!(folder.run(&second.replace("on area", "on area unlisted=empty")).sample.size < Some(12));
    folder.write("listing.csv", "area,persons\n77,1");
    assert_fault(folder.attempt(&second), Code::Unmatched, "\"77\"");
}

#[test]
fn awkward_clusters_get_a_message() {
    refuses(
        &format!("{FRAME} cluster town; stratify street; select srs n=8"),
        Code::Crossing,
        "`cluster street, town`",
    );
    assert_eq!(sizes(&run(&format!("{FRAME} cluster street, town; stratify street; select srs n=8"))), [(40, 2); 4]);
    refuses(&format!("{FRAME} cluster town; select pareto n=8 size=y"), Code::Crossing, "sum(y)");
    refuses(&format!("{FRAME} select srs n=count()"), Code::Type, "summarises rows");
    let outcome = run(&format!("{FRAME} cluster town; select srs n=N; select srs n=20; estimate total of 1"));
    assert!(warns(&outcome, Code::TakenWhole) && (outcome.estimates[0].estimate - 1500.0).abs() < 1e-9);
}
