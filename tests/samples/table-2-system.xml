<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
	<PeriodicBoxVectors>
		<A x="2" y="0" z="0"/>
		<B x="0" y="2" z="0"/>
		<C x="1" y="1" z="1.697056274847714"/>
	</PeriodicBoxVectors>
	<Particles>
		<Particle mass="15.9994"/>
		<Particle mass="1.008"/>
		<Particle mass="1.008"/>
		<Particle mass="15.9994"/>
		<Particle mass="1.008"/>
		<Particle mass="1.008"/>
		<Particle mass="12"/>
		<Particle mass="16"/>
	</Particles>
	<Constraints>
		<Constraint d=".09573113391159636" p1="0" p2="1"/>
		<Constraint d=".09573113391159646" p1="0" p2="2"/>
		<Constraint d=".15140000000000006" p1="1" p2="2"/>
		<Constraint d=".09573113391159638" p1="3" p2="4"/>
		<Constraint d=".09573113391159639" p1="3" p2="5"/>
		<Constraint d=".15139999999999995" p1="4" p2="5"/>
	</Constraints>
	<Forces>
		<Force cutoff=".7" energy="k*(1 - r/0.7)^4" forceGroup="0" method="2" name="CustomNonbondedForce" switchingDistance="-1" type="CustomNonbondedForce" useLongRangeCorrection="0" useSwitchingFunction="0" version="3">
			<PerParticleParameters/>
			<GlobalParameters>
				<Parameter default="20" name="k"/>
			</GlobalParameters>
			<ComputedValues/>
			<EnergyParameterDerivatives/>
			<Particles>
				<Particle/>
				<Particle/>
				<Particle/>
				<Particle/>
				<Particle/>
				<Particle/>
				<Particle/>
				<Particle/>
			</Particles>
			<Exclusions/>
			<Functions/>
			<InteractionGroups/>
		</Force>
		<Force forceGroup="0" frequency="5" name="MonteCarloBarostat" pressure="20" randomSeed="7" rigidScaling="1" temperature="300" type="MonteCarloBarostat" version="1"/>
		<Force forceGroup="31" name="HarmonicBondForce" type="HarmonicBondForce" usesPeriodic="0" version="2">
			<Bonds>
				<Bond d=".12" k="20000" p1="6" p2="7"/>
			</Bonds>
		</Force>
	</Forces>
</System>
